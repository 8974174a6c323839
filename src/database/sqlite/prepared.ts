import type { ColumnDefinition, Database, Statement } from 'better-sqlite3';
import { firstWords, replaceTokens } from './tokens.js';

/**
 * better-sqlite3 cannot interrupt a statement, but a function that throws ends one. So each WHERE looks at the clock,
 * for one row in 256 because calling JavaScript is slow.
 */
const WATCH = ' (random() & 255 OR rowhouse_in_time()) AND';
const WATCHED = /^(SELECT|WITH|UPDATE|DELETE)$/;
const ROWS_BETWEEN_CHECKS = 256;

/** A compiled statement. It takes `?`, or numbered parameters (`$1`, `?1`) that may repeat. */
export class Prepared {
  readonly #statement: Statement;
  /** Which value each parameter takes, if they are numbered. */
  readonly #order: number[] = [];
  readonly #checkTime: () => unknown;

  constructor(database: Database, sql: string, checkTime: () => unknown) {
    // An upsert's WHERE must match that of an index as written.
    const watched = WATCHED.test(firstWords(sql, 1)[0] ?? '') && !/\bON\s+CONFLICT\b/i.test(sql);
    const text = replaceTokens(sql, (token) => {
      if (watched && token.length === 5 && token.toUpperCase() === 'WHERE') return token + WATCH;
      if (!/^[$?]\d+$/.test(token)) return token;
      this.#order.push(Number(token.slice(1)) - 1);
      return '?';
    });
    this.#statement = database.prepare(text);
    this.#checkTime = checkTime;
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
