import type { ColumnDefinition, Database, Statement } from 'better-sqlite3';
import { isWord, tokenize } from '../../../sql/tokens.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';
import { readTableIndexes } from '../times/table-indexes.js';
import { useTimeIndexes } from '../times/use-time-indexes.js';

/**
 * Put after each WHERE, to give statements a timeout. better-sqlite3 cannot interrupt a statement, but a SQL function
 * that throws ends one, and `rowhouse_in_time()` throws once the deadline has passed. Calling JavaScript is slow, so
 * `random() & 255` skips the call for all but one row in 256.
 */
const DEADLINE_CHECK = ' (random() & 255 OR rowhouse_in_time()) AND';
const ROWS_BETWEEN_CHECKS = 256;

/**
 * A compiled statement. Before compiling, it changes the SQL in three ways:
 *
 * - Comparisons of times get extra conditions that an index can serve (see `../times/README.md`).
 * - Each WHERE of a query, an UPDATE or a DELETE gets a check of the statement's deadline.
 * - Numbered parameters (`$1`, `?1`), which may repeat, become plain `?`, so that the values can be passed as a list.
 */
export class PreparedStatement {
  readonly #statement: Statement;
  /** For each `?`, the index of the value that it takes. It is empty if the parameters were not numbered. */
  readonly #valueIndexes: number[] = [];
  readonly #checkDeadline: () => unknown;
  /**
   * The schema's version and a statement that reads it, if the SQL was rewritten to suit the indexes of that version.
   */
  #schema: { readonly read: Statement; readonly version: unknown } | undefined;

  constructor(database: Database, written: string, checkDeadline: () => unknown) {
    const sql = useTimeIndexes(written, (table) => {
      const read = database.prepare('PRAGMA schema_version').pluck();
      this.#schema ??= { read, version: read.get() };
      return readTableIndexes(database, table);
    });
    const tokens = tokenize(sql, sqliteSyntax);
    // Only statements that start with these words get the check, so a plain INSERT … SELECT has none. A CREATE must
    // not, since SQLite stores its text in the schema. Nor must an upsert, since the WHERE of its ON CONFLICT must
    // match that of a partial index as it is written.
    const checksDeadline =
      isWord(tokens[0], 'select', 'with', 'update', 'delete') && !tokens.some((token) => isWord(token, 'conflict'));
    let text = '';
    let copied = 0;
    for (const { kind, value, start, end } of tokens) {
      if (checksDeadline && kind === 'word' && value === 'where') text += sql.slice(copied, end) + DEADLINE_CHECK;
      else if (kind === 'parameter' && /^[$?]\d+$/.test(value)) {
        this.#valueIndexes.push(Number(value.slice(1)) - 1);
        text += `${sql.slice(copied, start)}?`;
      } else continue;
      copied = end;
    }
    this.#statement = database.prepare(text + sql.slice(copied));
    this.#checkDeadline = checkDeadline;
  }

  /**
   * False if the statement must be prepared again, because the schema has changed and an index may have come or gone.
   */
  isCurrent(): boolean {
    return this.#schema?.read.get() === this.#schema?.version;
  }

  get writes(): boolean {
    return !this.#statement.readonly;
  }

  get returnsRows(): boolean {
    return this.#statement.reader;
  }

  /**
   * Call it after running the statement, since SQLite recompiles it then if the schema has changed. A column with no
   * alias is named after its SQL, so the deadline check is taken out of the names.
   */
  columns(): ColumnDefinition[] {
    return this.#statement.columns().map((column) => ({ ...column, name: column.name.replaceAll(DEADLINE_CHECK, '') }));
  }

  /** Runs the statement, and returns how many rows it changed. */
  run(values: readonly unknown[]): number {
    return this.#statement.run(this.#inParameterOrder(values)).changes;
  }

  /** The first column of the first row, or `undefined` if there is no row. */
  firstValue(values: readonly unknown[]): unknown {
    return this.#statement.pluck().get(this.#inParameterOrder(values));
  }

  /** Every row, as a list of cells. A read checks the deadline between rows too, since it may have no WHERE. */
  rows(values: readonly unknown[]): unknown[][] {
    const statement = this.#statement.raw() as Statement<unknown[], unknown[]>;
    if (this.writes) return statement.all(this.#inParameterOrder(values));
    const rows: unknown[][] = [];
    for (const row of statement.iterate(this.#inParameterOrder(values))) {
      if (rows.push(row) % ROWS_BETWEEN_CHECKS === 0) this.#checkDeadline();
    }
    return rows;
  }

  #inParameterOrder(values: readonly unknown[]): readonly unknown[] {
    if (this.#valueIndexes.length === 0) return values;
    return this.#valueIndexes.map((index) => {
      if (index >= values.length) throw new RangeError(`The statement has no value for its parameter ${index + 1}.`);
      return values[index];
    });
  }
}
