import type { SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { DataModel, Model, Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { ARRAY_SIZE, quote, type Dialect, type Wire } from '../dialect/dialect.js';
import { dialectOf } from '../dialect/dialect-of.js';
import { prismaValue } from '../dialect/from-wire.js';
import type { Connection } from '../engine.js';
import type { RowChange } from '../session.js';

interface Write {
  readonly model: Model;
  readonly kind: RowChange['kind'];
}

/** How Prisma starts a write: the verb, then the schema and the table, each in double quotes or backticks. */
const WRITE = /^(INSERT|UPDATE|DELETE)(?: OR IGNORE)?(?: INTO| FROM)? (?:(["`])(.+?)\2\.)?(["`])(.+?)\4/;
const QUOTED = /"[^"]*"|`[^`]*`|'[^']*'/g;
const KINDS: Record<string, RowChange['kind']> = { INSERT: 'CREATED', UPDATE: 'UPDATED', DELETE: 'DELETED' };

/** Finds the rows that Prisma's writes change, nested and bulk ones too, by having each statement return them. */
export class ChangeCapture {
  readonly #models = new Map<string, Model>();
  readonly #dialect: Dialect;

  constructor({ models }: DataModel, provider: Provider) {
    this.#dialect = dialectOf({ provider });
    for (const model of models.values()) this.#models.set(this.#dialect.table(model), model);
  }

  recognise(sql: string): Write | undefined {
    const [, verb = '', , schema, , table = ''] = WRITE.exec(sql) ?? [];
    const kind = KINDS[verb];
    const find = (schema?: string) => this.#models.get(this.#dialect.table({ schema, table }));
    const model = kind && (find(schema) ?? find());
    return kind && model && { model, kind };
  }

  /** Runs the write, adds its rows to `changes`, and returns what Prisma asked for. */
  async run(connection: Connection, query: SqlQuery, write: Write, changes: RowChange[]): Promise<SqlResultSet> {
    const words = query.sql.replace(QUOTED, (quoted) => ' '.repeat(quoted.length));
    const at = words.lastIndexOf(' RETURNING ');
    const head = at < 0 ? query.sql : query.sql.slice(0, at);
    const returning = `${at < 0 ? ' RETURNING' : `${query.sql.slice(at)},`} (${this.#selectRow(write.model)})`;
    let { kind } = write;
    let result;
    if (words.includes(' DO UPDATE ')) {
      // An upsert does not tell what it did, so it is first tried with its update turned off.
      const never = / DO UPDATE .* WHERE /s.test(words) ? ' AND 1=0' : ' WHERE 1=0';
      connection.defer('SAVEPOINT rowhouse_upsert');
      result = await connection.prismaQuery({ ...query, sql: head + never + returning });
      if (result.rows.length === 0) {
        // Its triggers have fired, and are about to fire again.
        connection.defer('ROLLBACK TO rowhouse_upsert');
        [result, kind] = [undefined, 'UPDATED'];
      }
      connection.defer('RELEASE rowhouse_upsert');
    }
    result ??= await connection.prismaQuery({ ...query, sql: head + returning });

    for (const row of result.rows)
      changes.push({ ...write, kind, row: this.#decode(write.model, row.pop() as string) });
    return { ...result, columnNames: result.columnNames.slice(0, -1), columnTypes: result.columnTypes.slice(0, -1) };
  }

  #selectRow({ fields }: Model): string {
    const items = [...fields.values()].map((field) => this.#dialect.json(field, quote(field.column)));
    const groups = [];
    for (let i = 0; i < items.length; i += ARRAY_SIZE) groups.push(this.#dialect.array(items.slice(i, i + ARRAY_SIZE)));
    return this.#dialect.statement(this.#dialect.array(groups));
  }

  #decode({ fields }: Model, text: string): Row {
    const values = (JSON.parse(text) as Wire[][]).flat(1);
    return Object.fromEntries(
      [...fields.values()].map((field, i) => {
        const stored = values[i] as Wire;
        if (stored === null) return [field.name, field.list ? [] : null];
        const value = this.#dialect.decoder(field)?.(stored) ?? stored;
        return [field.name, prismaValue(field, value)];
      }),
    );
  }
}
