import type { SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { DataModel, Field, Model, Provider } from '../../project/model.js';
import type { Connection } from '../engines/driver.js';
import { dialectOf } from '../engines/registry.js';
import type { RowChange } from '../session.js';
import type { Dialect } from '../sql/dialect.js';
import { rowJson, rowParser } from '../sql/row-json.js';

/** What one of Prisma's statements does, and to which model. */
interface Write {
  readonly model: Model;
  readonly kind: RowChange['kind'];
}

/** How Prisma starts a write: the verb, then the schema and the table, each in double quotes or backticks. */
const WRITE = /^(INSERT|UPDATE|DELETE)(?: OR IGNORE)?(?: INTO| FROM)? (?:(["`])(.+?)\2\.)?(["`])(.+?)\4/;
const QUOTED = /"[^"]*"|`[^`]*`|'[^']*'/g;
const KINDS: Record<string, RowChange['kind']> = { INSERT: 'CREATED', UPDATE: 'UPDATED', DELETE: 'DELETED' };

/**
 * Finds the rows that Prisma's writes change, for subscriptions and for `Session.insert`. It works on the SQL that
 * Prisma has compiled, by adding a column to each statement's `RETURNING` clause, and so it sees nested and bulk writes
 * too.
 */
export class ChangeCapture {
  /** By the table's quoted name. */
  readonly #models = new Map<string, Model>();
  readonly #dialect: Dialect;

  constructor({ models }: DataModel, provider: Provider) {
    this.#dialect = dialectOf({ provider });
    for (const model of models.values()) this.#models.set(this.#dialect.table(model), model);
  }

  /** Returns undefined for a read, and for a write to a table that is no model's, such as a many-to-many link table. */
  recognise(sql: string): Write | undefined {
    const [, verb = '', , schema, , table = ''] = WRITE.exec(sql) ?? [];
    const kind = KINDS[verb];
    const find = (schema?: string) => this.#models.get(this.#dialect.table({ schema, table }));
    const model = kind && (find(schema) ?? find());
    return kind && model && { model, kind };
  }

  /**
   * Runs the write, adds `fields` of each changed row to `changes`, and returns only the columns that Prisma asked for.
   */
  async run(
    connection: Connection,
    query: SqlQuery,
    write: Write,
    changes: RowChange[],
    fields: readonly Field[],
  ): Promise<SqlResultSet> {
    // Quoted names and strings are blanked out, so that a keyword is not found inside one. Positions stay the same.
    const words = query.sql.replace(QUOTED, (quoted) => ' '.repeat(quoted.length));
    const at = words.lastIndexOf(' RETURNING ');
    const head = at < 0 ? query.sql : query.sql.slice(0, at);
    const returning = `${at < 0 ? ' RETURNING' : `${query.sql.slice(at)},`} ${rowJson(this.#dialect, fields)}`;
    let { kind } = write;
    let result;
    if (words.includes(' DO UPDATE ')) {
      // An upsert does not tell whether it inserted or updated. So it is first tried with a condition that turns its
      // update off. If that returns a row, the row was inserted.
      const never = / DO UPDATE .* WHERE /s.test(words) ? ' AND 1=0' : ' WHERE 1=0';
      connection.defer('SAVEPOINT rowhouse_upsert');
      result = await connection.prismaQuery({ ...query, sql: head + never + returning });
      if (result.rows.length === 0) {
        // The row exists. The attempt has fired the table's triggers, and the real upsert will fire them again, so
        // their first effects are undone.
        connection.defer('ROLLBACK TO rowhouse_upsert');
        [result, kind] = [undefined, 'UPDATED'];
      }
      connection.defer('RELEASE rowhouse_upsert');
    }
    result ??= await connection.prismaQuery({ ...query, sql: head + returning });

    const parse = rowParser(this.#dialect, fields);
    for (const row of result.rows) changes.push({ ...write, kind, row: parse(row.pop()) });
    return { ...result, columnNames: result.columnNames.slice(0, -1), columnTypes: result.columnTypes.slice(0, -1) };
  }
}
