import fs from 'node:fs';
import Database from 'better-sqlite3';
import { addSqliteFunctions } from '../dialect/sqlite-functions.js';
import { calculateDecimal } from '../dialect/decimals.js';
import { PreparedStatement } from './prepared-statement.js';
import { SqliteOutage } from './sqlite-errors.js';
import { addRangeFunctions } from '../times/stored-ranges.js';
import { addTimeFunctions } from '../times/time-functions.js';

/** FULL syncs the log at each commit. The page cache is small, since the operating system keeps one for all files. */
const SETTINGS = 'PRAGMA synchronous = FULL; PRAGMA cache_size = -256; PRAGMA journal_size_limit = 4194304';
/** A compiled statement's size follows the length of its text. */
const KEPT_STATEMENTS = 64;
const KEPT_CHARACTERS = 48_000;

/** One open SQLite connection. It never waits for a lock, because that would stop the process. */
export class SqliteHandle {
  readonly file: string;
  readonly database: Database.Database;
  /** When the statement that is running must stop, by `performance.now`. */
  deadline = Infinity;
  /** It is closed, not kept, when its user is done. */
  spent = false;
  lastUsed = 0;
  /** Whose marker it carried when that was last read: `null` for nobody's. */
  marker: string | null | undefined;

  readonly #inode: number;
  #modified: number;
  readonly #statements = new Map<string, PreparedStatement>();
  #characters = 0;
  #logged = false;

  constructor(file: string) {
    const stats = statsOf(file);
    if (!stats) throw new SqliteOutage('missing');
    this.file = file;
    this.#inode = stats.ino;
    this.#modified = stats.ctimeMs;
    this.database = new Database(file, { fileMustExist: true, timeout: 0 });
    try {
      this.database.defaultSafeIntegers().exec(SETTINGS);
      addSqliteFunctions(this.database);
      addTimeFunctions(this.database);
      addRangeFunctions(this.database);
      this.database.function('rowhouse_in_time', this.#checkTime);
      this.database.function('rowhouse_calculate', { deterministic: true }, calculateDecimal);
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  /**
   * SQLite would go on using a file that has been deleted or replaced, and every write to it would be lost. A file that
   * has changed has had a checkpoint, or another copied over it, so its marker must be read again, from the disk.
   */
  isInPlace(): boolean {
    const stats = statsOf(this.file);
    if (stats?.ino !== this.#inode) return false;
    if (stats.ctimeMs !== this.#modified) {
      this.database.exec('PRAGMA shrink_memory');
      this.marker = undefined;
      this.#modified = stats.ctimeMs;
    }
    return true;
  }

  /** Keeps those most recently used. */
  prepare(sql: string): PreparedStatement {
    const kept = this.#statements.get(sql);
    const prepared = kept?.isCurrent() ? kept : new PreparedStatement(this.database, sql, this.#checkTime);
    if (sql.length > KEPT_CHARACTERS) return prepared;
    if (kept) this.#statements.delete(sql);
    else this.#makeRoom(sql.length);
    this.#statements.set(sql, prepared);
    return prepared;
  }

  /** A file that came from elsewhere is switched to WAL by its first write, so looking at it changes nothing. */
  useWriteAheadLog(): void {
    if (!this.#logged) this.database.exec('PRAGMA journal_mode = WAL');
    this.#logged = true;
  }

  #makeRoom(characters: number): void {
    this.#characters += characters;
    for (const sql of this.#statements.keys()) {
      if (this.#statements.size < KEPT_STATEMENTS && this.#characters <= KEPT_CHARACTERS) return;
      this.#statements.delete(sql);
      this.#characters -= sql.length;
    }
  }

  readonly #checkTime = (): number => {
    if (performance.now() > this.deadline) throw new SqliteOutage('slow');
    return 1;
  };
}

function statsOf(file: string): fs.Stats | undefined {
  return fs.statSync(file, { throwIfNoEntry: false });
}
