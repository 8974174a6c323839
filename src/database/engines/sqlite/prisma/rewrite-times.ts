import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Model } from '../../../../project/model.js';
import { extremeTimeSql, instantSql, sortTimeSql, timeNumber } from '../times/time-functions.js';

const NAME = '`[^`]*`';
const COLUMN = String.raw`${NAME}(?:\.${NAME}){1,2}`;
const EXTREME = String.raw`(?:MIN|MAX)\((?:${COLUMN}|${NAME})\)`;
const VALUE = `${EXTREME}|${COLUMN}`;
const OPERATOR = '(?:<>|<=|>=|<|>|=)';
const PARAMETER = String.raw`\$\d+`;

/** Each pattern also matches any name that it has no use for, so that nothing is found inside one. */
const pattern = (source: string) => new RegExp(`${source}|${NAME}`, 'g');

const LONE_NAME = new RegExp(`^${NAME}$`);
const PARAMETERS = pattern(String.raw`\?`);
const TABLES = pattern(String.raw`(?:FROM|JOIN) ${NAME}\.(${NAME})(?: AS (${NAME}))?`);
const WITH_PARAMETER = pattern(
  String.raw`(?<![\w.])(?:(${VALUE})|\((${COLUMN})\)) (${OPERATOR}) (${PARAMETER}|\(${PARAMETER}\))`,
);
const WITH_LIST = pattern(String.raw`(${VALUE}) (IN|NOT IN) \((\$[$\d,]+)\)`);
/** A cursor on a compound key. */
const WITH_TUPLE = pattern(String.raw`\((${COLUMN}(?:, ?${COLUMN})+)\) = \((\$[$\d, ]+)\)`);
const WITH_CURSOR = pattern(String.raw`(${COLUMN}) (${OPERATOR}) \(SELECT \1 FROM`);
/** Two fields of one row. A join has two tables. */
const WITH_FIELD = pattern(String.raw`(?<!\.)((${NAME}(?:\.${NAME})?)\.${NAME}) (${OPERATOR}) (\2\.${NAME})(?!\.)`);
const NULLS_PLACED = pattern(String.raw`CASE WHEN (${VALUE}) IS NULL THEN ([01]) ELSE [01] END, \1 (ASC|DESC)`);
const SORTED = pattern(`(${VALUE}) (ASC|DESC)`);
const SELECTED_EXTREME = pattern(`(${EXTREME}) AS `);
const GROUPED = pattern(String.raw`GROUP BY (${COLUMN}(?:, ${COLUMN})*)(?![.,)])`);
const NAMES = `${NAME}(?:, ?${NAME})*`;
const UPSERT = pattern(
  String.raw`^INSERT INTO (${COLUMN}) \((${NAMES})\) VALUES \(([^()]*)\) ON CONFLICT +\((${NAMES})\)(?= DO UPDATE)`,
);
const PAGE = pattern(String.raw`LIMIT (${PARAMETER})`);

/** Makes the SQL that Prisma writes compare, sort and group times as instants. Joins stay as they are. */
export class PrismaTimes {
  /** The time columns of each table, all in Prisma's quotes. */
  readonly #columns = new Map<string, Set<string>>();
  readonly #names = new Set<string>();

  constructor(models: Iterable<Model>) {
    for (const { table, fields } of models) {
      const names = [...fields.values()].filter(({ type }) => type === 'DateTime').map(({ column }) => `\`${column}\``);
      this.#columns.set(`\`${table}\``, new Set(names));
      for (const name of names) this.#names.add(name);
    }
  }

  rewrite(query: SqlQuery): SqlQuery {
    if (!this.#mayCompareTimes(query)) return query;
    const [args, argTypes] = [[...query.args], [...query.argTypes]];
    const indexOf = (parameter: string) => Number(/\d+/.exec(parameter)?.[0]) - 1;
    const holdsTime = (parameter: string) => query.argTypes[indexOf(parameter)]?.scalarType === 'datetime';
    const instantAt = (parameter: string) => toInstant(query.args[indexOf(parameter)]);
    const bind = (parameter: string, value: unknown) => {
      args[indexOf(parameter)] = value;
      argTypes[indexOf(parameter)] = { scalarType: 'unknown', arity: 'scalar' };
      return `$${indexOf(parameter) + 1}`;
    };
    const compare = (value: string, operator: string, parameter: string) =>
      `${instantSql(storedSql(value))} ${operator} ${bind(parameter, instantAt(parameter))}`;
    const isTime = this.#timeTest(query.sql);

    let count = 0;
    let sql = query.sql.replace(PARAMETERS, (text) => (text === '?' ? `$${++count}` : text));
    let changed = false as boolean;
    const change = (found: RegExp, write: (...groups: string[]) => string | false) => {
      sql = sql.replace(found, (text, ...groups: string[]) => {
        const written = !LONE_NAME.test(text) && write(...groups);
        changed ||= written !== false;
        return written || text;
      });
    };

    change(
      WITH_PARAMETER,
      (value, enclosed, operator, parameter) => holdsTime(parameter) && compare(value || enclosed, operator, parameter),
    );
    change(WITH_LIST, (value, operator, list) => {
      if (!holdsTime(list)) return false;
      const instants = bind(list, JSON.stringify(list.split(',').map(instantAt)));
      return `${instantSql(storedSql(value))} ${operator} (SELECT value FROM json_each(${instants}))`;
    });
    change(WITH_TUPLE, (columns, list) => {
      const parameters = list.split(',');
      const pairs = (columns.match(new RegExp(COLUMN, 'g')) ?? []).map(
        (column, i) => [column, parameters[i] ?? ''] as const,
      );
      const equal = pairs.map(([column, value]) =>
        holdsTime(value) ? compare(column, '=', value) : `${column} = ${value}`,
      );
      return parameters.some(holdsTime) && `(${equal.join(' AND ')})`;
    });
    change(
      WITH_CURSOR,
      (column, operator) => isTime(column) && `${sortTimeSql(column)} ${operator} (SELECT ${sortTimeSql(column)} FROM`,
    );
    change(
      WITH_FIELD,
      (left, _table, operator, right) => isTime(left) && `${instantSql(left)} ${operator} ${instantSql(right)}`,
    );
    change(
      NULLS_PLACED,
      (value, last, direction) =>
        isTime(value) && `${sortTimeSql(storedSql(value))} ${direction} NULLS ${last === '1' ? 'LAST' : 'FIRST'}`,
    );
    change(SORTED, (value, direction) => isTime(value) && `${sortTimeSql(storedSql(value))} ${direction}`);
    change(SELECTED_EXTREME, (value) => isTime(value) && `rowhouse_prisma_time(${storedSql(value)}) AS `);
    change(GROUPED, (list) => {
      const grouped = list.replace(new RegExp(COLUMN, 'g'), (column) =>
        isTime(column) ? sortTimeSql(column) : column,
      );
      return grouped !== list && `GROUP BY ${grouped}`;
    });
    // A conflict is found by stored values, so the new row takes those of the row that has its key, if there is one.
    change(UPSERT, (table, names, list, key) => {
      const values = list.split(',');
      const cells = namesIn(names).map(
        (name, i) => [`${table}.${name}`, values[i] ?? '', namesIn(key).includes(name)] as const,
      );
      const equal = cells.flatMap(([column, value, inKey]) => {
        if (!inKey) return [];
        if (!holdsTime(value)) return `${column} = ${value}`;
        return `${instantSql(column)} = ${bind(`$${args.length + 1}`, instantAt(value))}`;
      });
      const row = cells.map(([column, value, inKey]) =>
        inKey && holdsTime(value)
          ? `coalesce((SELECT max(${column}) FROM ${table} WHERE ${equal.join(' AND ')}), ${value})`
          : value,
      );
      return row.join() !== list && `INSERT INTO ${table} (${names}) VALUES (${row.join()}) ON CONFLICT (${key})`;
    });
    if (!changed) return query;
    // Written out, the absence of a limit tells the statement from a page.
    change(PAGE, (parameter) => Number(query.args[indexOf(parameter)]) < 0 && 'LIMIT -1');
    return { sql, args, argTypes };
  }

  /** A quick test that most statements fail. */
  #mayCompareTimes({ sql, argTypes }: SqlQuery): boolean {
    const start = sql.search(/ WHERE | ORDER BY /);
    if (start < 0) return false;
    if (argTypes.some(({ scalarType }) => scalarType === 'datetime')) return true;
    const names = namesIn(/M(?:IN|AX)\(/.test(sql) ? sql : sql.slice(start));
    return names.some((name) => this.#names.has(name));
  }

  /** Tells whether a column of the statement, or its MIN or MAX, is a time. A bare name is one of the first table. */
  #timeTest(sql: string): (value: string) => boolean {
    const tables = new Map<string, string>();
    for (const [, table, alias] of sql.matchAll(TABLES)) {
      if (table && !tables.has('')) tables.set('', table);
      if (table && alias) tables.set(alias, table);
    }
    return (value) => {
      const names = namesIn(value);
      const table = names.length === 3 ? names[1] : tables.get(names.at(-2) ?? '');
      return this.#columns.get(table ?? '')?.has(names.at(-1) ?? '') ?? false;
    };
  }
}

const namesIn = (sql: string): string[] => sql.match(/`[^`]*`/g) ?? [];

/** SQL for the stored value of a column, or of its MIN or MAX. */
function storedSql(value: string): string {
  return value.startsWith('`') ? value : extremeTimeSql(value.startsWith('MIN') ? 'min' : 'max', value.slice(4, -1));
}

/** Prisma passes a `Date`, or the text that it was given or has read. */
function toInstant(value: unknown): number | null {
  if (value === null) return null;
  return typeof value === 'string' || typeof value === 'number' ? timeNumber(value) : (value as Date).getTime();
}
