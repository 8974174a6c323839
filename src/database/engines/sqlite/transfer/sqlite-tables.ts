import { isUtf8 } from 'node:buffer';
import { setImmediate } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { quote } from '../../../sql/dialect.js';
import { BATCH_BYTES, counterpartOf } from '../../../transfer/tables.js';
import type {
  Cell,
  ColumnLayout,
  ColumnKind,
  DatabaseLayout,
  SequenceLayout,
  TableLayout,
  BulkTables,
} from '../../../transfer/tables.js';
import { sqliteToCell, cellToSqlite, type SqliteValue } from './sqlite-cell.js';
import { readSqliteLayout } from './sqlite-layout.js';

const TYPE_BY_KIND: Record<ColumnKind, string> = {
  text: 'TEXT',
  integer: 'INTEGER',
  float: 'REAL',
  decimal: 'DECIMAL',
  boolean: 'BOOLEAN',
  datetime: 'DATETIME',
  time: 'DATETIME',
  json: 'JSONB',
  bytes: 'BLOB',
};

/**
 * Reads and writes a SQLite file's tables in bulk. It opens the file itself, outside the pool, and yields to the event
 * loop after each batch, so that a copy does not hold up requests.
 */
export class SqliteTables implements BulkTables {
  readonly provider = 'sqlite';
  readonly #database: Database.Database;

  constructor(file: string) {
    this.#database = new Database(file, { fileMustExist: true, timeout: 1000 });
    this.#database.pragma('synchronous = FULL');
  }

  async snapshot<Result>(work: (layout: DatabaseLayout) => Promise<Result>): Promise<Result> {
    return this.#transaction('BEGIN', () => work(readSqliteLayout(this.#database)));
  }

  async *read(table: TableLayout, columns: readonly ColumnLayout[]): AsyncIterable<Cell[][]> {
    if (columns.length === 0) return;
    // better-sqlite3 decodes invalid UTF-8 to U+FFFD, which would change the value. SQLite never takes an invalid
    // sequence for ASCII, so text that is not all ASCII is selected a second time as bytes, and those are checked.
    const names = columns.map(({ name }) => quote(name));
    const bytes = names.map((name) => `iif(typeof(${name}) = 'text' AND ${notAscii(name)}, CAST(${name} AS BLOB))`);
    const select = this.#database.prepare<[], SqliteValue[]>(
      `SELECT ${[...names, ...bytes].join()} FROM ${quote(table.name)}`,
    );
    let batch: Cell[][] = [];
    let size = 0;
    for (const row of select.raw().safeIntegers().iterate()) {
      batch.push(
        names.map((_, index) => {
          const value = row[index] ?? null;
          const raw = row[index + names.length];
          size += typeof value === 'string' || value instanceof Buffer ? value.length + 8 : 8;
          return raw instanceof Buffer && !isUtf8(raw) ? { text: raw.toString('base64') } : sqliteToCell(value);
        }),
      );
      if (size < BATCH_BYTES) continue;
      yield batch;
      [batch, size] = [[], 0];
      await setImmediate();
    }
    if (batch.length > 0) yield batch;
  }

  async replace<Result>(
    source: DatabaseLayout,
    work: (target: DatabaseLayout, made: readonly TableLayout[]) => Promise<Result>,
  ) {
    const database = this.#database;
    const sameEngine = source.provider === this.provider;
    // Neither setting can be changed inside a transaction. Unsafe mode allows writes to the shadow tables of virtual
    // tables.
    database.unsafeMode().pragma('foreign_keys = OFF');
    return this.#transaction('BEGIN IMMEDIATE', async () => {
      // SQLite cannot disable a trigger, so they are dropped here, and created again after the load.
      const triggers = database
        .prepare<[], { name: string; sql: string }>(
          `SELECT name, sql FROM sqlite_schema WHERE type = 'trigger' ORDER BY rowid`,
        )
        .all();
      for (const { name } of triggers) database.exec(`DROP TRIGGER ${quote(name)}`);

      const made: TableLayout[] = [];
      const exists = database.prepare(`SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ?`);
      for (const table of source.tables) {
        if (!exists.get(table.name)) {
          for (const sql of sameEngine ? table.definition.before : [definitionOf(table)]) database.prepare(sql).run();
          made.push(table);
        } else if (table.columns.length > 0) database.exec(`DELETE FROM ${quote(table.name)}`);
      }

      const target = readSqliteLayout(database);
      const result = await work(target, made);
      if (sameEngine) for (const sql of made.flatMap(({ definition }) => definition.after)) database.prepare(sql).run();
      for (const { sql } of triggers) database.exec(sql);
      for (const sequence of source.sequences) this.#continueSequence(sequence, target);
      return result;
    });
  }

  async insert(table: TableLayout, columns: readonly ColumnLayout[], rows: readonly Cell[][]): Promise<void> {
    const into = `INSERT OR ABORT INTO ${quote(table.name)} (${columns.map(({ name }) => quote(name)).join()})`;
    const insert = this.#database.prepare(`${into} VALUES (${columns.map(() => '?').join()})`);
    for (const row of rows) {
      const statement = row.some(isRawText)
        ? this.#database.prepare(
            `${into} VALUES (${row.map((cell) => (isRawText(cell) ? 'CAST(? AS TEXT)' : '?')).join()})`,
          )
        : insert;
      statement.run(row.map(cellToSqlite));
    }
    await setImmediate();
  }

  close(): void {
    this.#database.close();
  }

  /** Sets an AUTOINCREMENT counter to the source's, so that the id of a deleted row is not given out again. */
  #continueSequence({ owner, last, used }: SequenceLayout, target: DatabaseLayout): void {
    const table = owner && counterpartOf({ name: owner.table }, target.tables, false);
    if (!table || table.primaryKey[0] !== owner.column || !/AUTOINCREMENT/i.test(table.definition.before.join()))
      return;
    this.#database.prepare('DELETE FROM sqlite_sequence WHERE name = ?').run(table.name);
    this.#database
      .prepare(`INSERT INTO sqlite_sequence SELECT ?, max(?, coalesce(max(_rowid_), 0)) FROM ${quote(table.name)}`)
      .run(table.name, BigInt(last) - (used ? 0n : 1n));
  }

  async #transaction<Result>(begin: string, work: () => Promise<Result>): Promise<Result> {
    this.#database.exec(begin);
    try {
      const result = await work();
      this.#database.exec('COMMIT');
      return result;
    } finally {
      if (this.#database.inTransaction) this.#database.exec('ROLLBACK');
    }
  }
}

/** SQL for whether a column's text has any character outside ASCII, or a NUL. */
function notAscii(name: string): string {
  return `(${name} GLOB '*[^\x01-\x7f]*' OR length(${name}) <> octet_length(${name}))`;
}

function isRawText(cell: Cell): boolean {
  return cell !== null && typeof cell === 'object' && 'text' in cell;
}

/** A CREATE TABLE for a table from another engine, with only its columns and its primary key. */
function definitionOf({ name, columns, primaryKey }: TableLayout): string {
  const parts = columns.map((column) => `${quote(column.name)} ${TYPE_BY_KIND[column.kind]}`);
  if (primaryKey.length > 0) parts.push(`PRIMARY KEY (${primaryKey.map(quote).join()})`);
  return `CREATE TABLE ${quote(name)} (${parts.join(', ')})`;
}
