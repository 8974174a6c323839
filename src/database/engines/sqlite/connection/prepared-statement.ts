import type { ColumnDefinition, Database, Statement } from 'better-sqlite3';
import { isWord, tokenize } from '../../../sql/tokens.js';
import { readTableIndexes } from '../times/table-indexes.js';
import { useTimeIndexes } from '../times/use-time-indexes.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';

/**
 * better-sqlite3 cannot interrupt a statement, but a function that throws ends one. So each WHERE looks at the clock,
 * for one row in 256 because calling JavaScript is slow.
 */
const WATCH = ' (random() & 255 OR rowhouse_in_time()) AND';
const ROWS_BETWEEN_CHECKS = 256;

/** A compiled statement. It takes `?`, or numbered parameters (`$1`, `?1`) that may repeat. */
export class PreparedStatement {
  readonly #statement: Statement;
  /** Which value each parameter takes, if they are numbered. */
  readonly #order: number[] = [];
  readonly #checkTime: () => unknown;
  /** The schema's version, if the text was written for the indexes that it had. */
  #schema: { readonly read: Statement; readonly version: unknown } | undefined;

  constructor(database: Database, written: string, checkTime: () => unknown) {
    const sql = useTimeIndexes(written, (table) => {
      const read = database.prepare('PRAGMA schema_version').pluck();
      this.#schema ??= { read, version: read.get() };
      return readTableIndexes(database, table);
    });
    const tokens = tokenize(sql, sqliteSyntax);
    // A definition keeps its text, and an upsert's WHERE must match that of an index as written.
    const watched =
      isWord(tokens[0], 'select', 'with', 'update', 'delete') && !tokens.some((token) => isWord(token, 'conflict'));
    let text = '';
    let copied = 0;
    for (const { kind, value, start, end } of tokens) {
      if (watched && kind === 'word' && value === 'where') text += sql.slice(copied, end) + WATCH;
      else if (kind === 'parameter' && /^[$?]\d+$/.test(value)) {
        this.#order.push(Number(value.slice(1)) - 1);
        text += `${sql.slice(copied, start)}?`;
      } else continue;
      copied = end;
    }
    this.#statement = database.prepare(text + sql.slice(copied));
    this.#checkTime = checkTime;
  }

  /** False if it must be made again, because an index may have come or gone. */
  isCurrent(): boolean {
    return this.#schema?.read.get() === this.#schema?.version;
  }

  get writes(): boolean {
    return !this.#statement.readonly;
  }

  get returnsRows(): boolean {
    return this.#statement.reader;
  }

  /** Ask after running it: SQLite compiles it again when the schema has changed. */
  columns(): ColumnDefinition[] {
    return this.#statement.columns().map((column) => ({ ...column, name: column.name.replaceAll(WATCH, '') }));
  }

  /** Returns how many rows it changed. */
  run(values: readonly unknown[]): number {
    return this.#statement.run(this.#arrange(values)).changes;
  }

  firstValue(values: readonly unknown[]): unknown {
    return this.#statement.pluck().get(this.#arrange(values));
  }

  rows(values: readonly unknown[]): unknown[][] {
    const statement = this.#statement.raw() as Statement<unknown[], unknown[]>;
    if (this.writes) return statement.all(this.#arrange(values));
    const rows: unknown[][] = [];
    for (const row of statement.iterate(this.#arrange(values))) {
      if (rows.push(row) % ROWS_BETWEEN_CHECKS === 0) this.#checkTime();
    }
    return rows;
  }

  #arrange(values: readonly unknown[]): readonly unknown[] {
    if (this.#order.length === 0) return values;
    return this.#order.map((index) => {
      if (index >= values.length) throw new RangeError(`The statement has no value for its parameter ${index + 1}.`);
      return values[index];
    });
  }
}
