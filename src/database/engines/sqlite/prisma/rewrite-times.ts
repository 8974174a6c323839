// Makes the SQL that Prisma writes compare times as instants. `../times/README.md` explains why, with an example.
//
// Prisma's SQL is regular enough for patterns to find each place where it compares, sorts or groups a time. They depend
// on the exact text that the pinned version of Prisma writes. In the examples below, `t.at` stands for a column, which
// Prisma writes with backticks around each name.

import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Model } from '../../../../project/model.js';
import { extremeTimeSql, instantSql, sortTimeSql, timeNumber } from '../times/time-functions.js';

const NAME = '`[^`]*`';
const COLUMN = String.raw`${NAME}(?:\.${NAME}){1,2}`;
const EXTREME = String.raw`(?:MIN|MAX)\((?:${COLUMN}|${NAME})\)`;
const VALUE = `${EXTREME}|${COLUMN}`;
const OPERATOR = '(?:<>|<=|>=|<|>|=)';
const PARAMETER = String.raw`\$\d+`;

/**
 * Each pattern also matches any other quoted name, which is then left as it is, so that no match starts inside a name.
 */
const pattern = (source: string) => new RegExp(`${source}|${NAME}`, 'g');

const ONLY_A_NAME = new RegExp(`^${NAME}$`);
const PARAMETERS = pattern(String.raw`\?`);
/** `FROM main.Order AS t` */
const TABLES = pattern(String.raw`(?:FROM|JOIN) ${NAME}\.(${NAME})(?: AS (${NAME}))?`);
/** `t.at >= $1`, `(t.at) = ($1)` or `MAX(t.at) < $1` */
const WITH_PARAMETER = pattern(
  String.raw`(?<![\w.])(?:(${VALUE})|\((${COLUMN})\)) (${OPERATOR}) (${PARAMETER}|\(${PARAMETER}\))`,
);
/** `t.at IN ($1,$2)` */
const WITH_LIST = pattern(String.raw`(${VALUE}) (IN|NOT IN) \((\$[$\d,]+)\)`);
/** `(t.id, t.at) = ($1,$2)`, which finds the row of a cursor on a compound key. */
const WITH_TUPLE = pattern(String.raw`\((${COLUMN}(?:, ?${COLUMN})+)\) = \((\$[$\d, ]+)\)`);
/** `t.at >= (SELECT t.at FROM …`, which compares a row with the cursor's row. */
const WITH_CURSOR = pattern(String.raw`(${COLUMN}) (${OPERATOR}) \(SELECT \1 FROM`);
/** `t.at < t.endsAt`. Both columns must be of the same table, so that the condition of a join does not match. */
const WITH_FIELD = pattern(String.raw`(?<!\.)((${NAME}(?:\.${NAME})?)\.${NAME}) (${OPERATOR}) (\2\.${NAME})(?!\.)`);
/** `CASE WHEN t.at IS NULL THEN 1 ELSE 0 END, t.at ASC`, which is how Prisma sorts nulls first or last. */
const NULLS_PLACED = pattern(String.raw`CASE WHEN (${VALUE}) IS NULL THEN ([01]) ELSE [01] END, \1 (ASC|DESC)`);
/** `t.at DESC` */
const SORTED = pattern(`(${VALUE}) (ASC|DESC)`);
/** `MIN(t.at) AS …` */
const SELECTED_EXTREME = pattern(`(${EXTREME}) AS `);
/** `GROUP BY t.id, t.at` */
const GROUPED = pattern(String.raw`GROUP BY (${COLUMN}(?:, ${COLUMN})*)(?![.,)])`);
const NAMES = `${NAME}(?:, ?${NAME})*`;
/** `INSERT INTO main.Order (id, at) VALUES ($1,$2) ON CONFLICT (at) DO UPDATE …` */
const UPSERT = pattern(
  String.raw`^INSERT INTO (${COLUMN}) \((${NAMES})\) VALUES \(([^()]*)\) ON CONFLICT +\((${NAMES})\)(?= DO UPDATE)`,
);
const PAGE = pattern(String.raw`LIMIT (${PARAMETER})`);

/** The DateTime columns of an app's models. Every name is in backticks, as Prisma writes it. */
export interface TimeColumns {
  readonly byTable: ReadonlyMap<string, ReadonlySet<string>>;
  readonly inAnyTable: ReadonlySet<string>;
}

export function timeColumnsOf(models: Iterable<Model>): TimeColumns {
  const byTable = new Map<string, Set<string>>();
  const inAnyTable = new Set<string>();
  for (const { table, fields } of models) {
    const names = [...fields.values()].filter(({ type }) => type === 'DateTime').map(({ column }) => `\`${column}\``);
    byTable.set(`\`${table}\``, new Set(names));
    for (const name of names) inAnyTable.add(name);
  }
  return { byTable, inAnyTable };
}

/**
 * Returns the query with its times compared, sorted and grouped as instants, or the same query if it has none. Joins
 * are left as they are. A rewritten query has numbered parameters (`$1`) in place of `?`, since some are repeated or
 * dropped.
 */
export function rewriteTimes(query: SqlQuery, timeColumns: TimeColumns): SqlQuery {
  if (!mayCompareTimes(query, timeColumns)) return query;
  const [args, argTypes] = [[...query.args], [...query.argTypes]];
  const indexOf = (parameter: string) => Number(/\d+/.exec(parameter)?.[0]) - 1;
  const holdsTime = (parameter: string) => query.argTypes[indexOf(parameter)]?.scalarType === 'datetime';
  const instantAt = (parameter: string) => toInstant(query.args[indexOf(parameter)]);
  // Gives a parameter another value, which is passed to SQLite with no conversion.
  const bind = (parameter: string, value: unknown) => {
    args[indexOf(parameter)] = value;
    argTypes[indexOf(parameter)] = { scalarType: 'unknown', arity: 'scalar' };
    return `$${indexOf(parameter) + 1}`;
  };
  const compare = (value: string, operator: string, parameter: string) =>
    `${instantSql(storedSql(value))} ${operator} ${bind(parameter, instantAt(parameter))}`;
  const isTime = timeTestFor(query.sql, timeColumns);

  let count = 0;
  let sql = query.sql.replace(PARAMETERS, (text) => (text === '?' ? `$${++count}` : text));
  let changed = false as boolean;
  // `write` is given a match's groups, and returns its new SQL, or false to leave it as it is.
  const replaceEach = (found: RegExp, write: (...groups: string[]) => string | false) => {
    sql = sql.replace(found, (text, ...groups: string[]) => {
      const written = !ONLY_A_NAME.test(text) && write(...groups);
      changed ||= written !== false;
      return written || text;
    });
  };

  replaceEach(
    WITH_PARAMETER,
    (value, enclosed, operator, parameter) => holdsTime(parameter) && compare(value || enclosed, operator, parameter),
  );
  replaceEach(WITH_LIST, (value, operator, list) => {
    if (!holdsTime(list)) return false;
    const instants = bind(list, JSON.stringify(list.split(',').map(instantAt)));
    return `${instantSql(storedSql(value))} ${operator} (SELECT value FROM json_each(${instants}))`;
  });
  replaceEach(WITH_TUPLE, (columns, list) => {
    const parameters = list.split(',');
    const pairs = (columns.match(new RegExp(COLUMN, 'g')) ?? []).map(
      (column, i) => [column, parameters[i] ?? ''] as const,
    );
    const equal = pairs.map(([column, value]) =>
      holdsTime(value) ? compare(column, '=', value) : `${column} = ${value}`,
    );
    return parameters.some(holdsTime) && `(${equal.join(' AND ')})`;
  });
  replaceEach(
    WITH_CURSOR,
    (column, operator) => isTime(column) && `${sortTimeSql(column)} ${operator} (SELECT ${sortTimeSql(column)} FROM`,
  );
  replaceEach(
    WITH_FIELD,
    (left, _table, operator, right) => isTime(left) && `${instantSql(left)} ${operator} ${instantSql(right)}`,
  );
  replaceEach(
    NULLS_PLACED,
    (value, last, direction) =>
      isTime(value) && `${sortTimeSql(storedSql(value))} ${direction} NULLS ${last === '1' ? 'LAST' : 'FIRST'}`,
  );
  replaceEach(SORTED, (value, direction) => isTime(value) && `${sortTimeSql(storedSql(value))} ${direction}`);
  replaceEach(SELECTED_EXTREME, (value) => isTime(value) && `rowhouse_prisma_time(${storedSql(value)}) AS `);
  replaceEach(GROUPED, (list) => {
    const grouped = list.replace(new RegExp(COLUMN, 'g'), (column) => (isTime(column) ? sortTimeSql(column) : column));
    return grouped !== list && `GROUP BY ${grouped}`;
  });
  // SQLite finds a conflict by stored value, and would miss a row that has the same instant in another form. So if a
  // row with the same key exists, the new row's key takes that row's stored times.
  replaceEach(UPSERT, (table, names, list, key) => {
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
  // Prisma says "no limit" with a parameter of -1. `useTimeIndexes` sees only the SQL, and would take that for a page.
  replaceEach(PAGE, (parameter) => Number(query.args[indexOf(parameter)]) < 0 && 'LIMIT -1');
  return { sql, args, argTypes };
}

/** A quick test that spares most statements the patterns. */
function mayCompareTimes({ sql, argTypes }: SqlQuery, { inAnyTable }: TimeColumns): boolean {
  const start = sql.search(/ WHERE | ORDER BY /);
  if (start < 0) return false;
  if (argTypes.some(({ scalarType }) => scalarType === 'datetime')) return true;
  const names = namesIn(/M(?:IN|AX)\(/.test(sql) ? sql : sql.slice(start));
  return names.some((name) => inAnyTable.has(name));
}

/**
 * Makes a test of whether a column in this statement, or its MIN or MAX, is a time. It follows table aliases, and takes
 * a column with no table to be of the statement's first table.
 */
function timeTestFor(sql: string, { byTable }: TimeColumns): (value: string) => boolean {
  const tables = new Map<string, string>();
  for (const [, table, alias] of sql.matchAll(TABLES)) {
    if (table && !tables.has('')) tables.set('', table);
    if (table && alias) tables.set(alias, table);
  }
  return (value) => {
    const names = namesIn(value);
    const table = names.length === 3 ? names[1] : tables.get(names.at(-2) ?? '');
    return byTable.get(table ?? '')?.has(names.at(-1) ?? '') ?? false;
  };
}

const namesIn = (sql: string): string[] => sql.match(/`[^`]*`/g) ?? [];

/** A column is returned as it is. Its MIN or MAX becomes the function that picks the stored value by its instant. */
function storedSql(value: string): string {
  return value.startsWith('`') ? value : extremeTimeSql(value.startsWith('MIN') ? 'min' : 'max', value.slice(4, -1));
}

/** Prisma passes a time as a `Date`, or as the text that it was given or has read. */
function toInstant(value: unknown): number | null {
  if (value === null) return null;
  return typeof value === 'string' || typeof value === 'number' ? timeNumber(value) : (value as Date).getTime();
}
