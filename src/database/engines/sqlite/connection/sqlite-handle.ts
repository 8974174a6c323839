import fs from 'node:fs';
import Database from 'better-sqlite3';
import { calculateDecimal } from '../dialect/decimals.js';
import { addSqliteFunctions } from '../dialect/sqlite-functions.js';
import { addRangeFunctions } from '../times/stored-ranges.js';
import { addTimeFunctions } from '../times/time-functions.js';
import { PreparedStatement } from './prepared-statement.js';
import { SqliteOutage } from './sqlite-errors.js';

/**
 * FULL syncs the write-ahead log at each commit, so that an acknowledged write survives a power cut. The page cache is
 * small (256 KB), since many handles are open and the operating system caches all of their files. A log that has grown
 * past 4 MB is cut back when it is reused.
 */
const SETTINGS = 'PRAGMA synchronous = FULL; PRAGMA cache_size = -256; PRAGMA journal_size_limit = 4194304';
/** The cache of prepared statements is also bounded by their text, since a statement's memory grows with its length. */
const MAX_CACHED_STATEMENTS = 64;
const MAX_CACHED_CHARACTERS = 48_000;

/**
 * One open better-sqlite3 database, with Rowhouse's SQL functions and a cache of prepared statements. It never waits
 * for a lock, because that would block the event loop: a statement on a locked file fails at once with SQLITE_BUSY.
 */
export class SqliteHandle {
  readonly file: string;
  readonly database: Database.Database;
  /** When the running statement must stop, on the clock of `performance.now()`. */
  deadline = Infinity;
  /** Set when the handle must not be used again, so that the pool closes it when it comes back. */
  closeOnRelease = false;
  /** When it last came back to the pool. */
  lastUsed = 0;
  /** The tenant id in the file's marker table: `null` if there is none, and `undefined` if it must be read (again). */
  marker: string | null | undefined;

  readonly #inode: number;
  #modified: number;
  readonly #statements = new Map<string, PreparedStatement>();
  #cachedCharacters = 0;
  #usesWriteAheadLog = false;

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
      this.database.function('rowhouse_in_time', this.#checkDeadline);
      this.database.function('rowhouse_calculate', { deterministic: true }, calculateDecimal);
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  /**
   * Whether the path still leads to the file that this handle opened. SQLite would go on using a file that has been
   * deleted or replaced, and every write to it would be lost.
   *
   * If it is the same file but has changed, either SQLite has checkpointed its log, or someone has copied another
   * database over it. So the cached pages and the cached marker are dropped, and the marker is next read from the disk.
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

  /** Returns a prepared statement for `sql`, from a cache of those most recently used. */
  prepare(sql: string): PreparedStatement {
    const cached = this.#statements.get(sql);
    const prepared = cached?.isCurrent() ? cached : new PreparedStatement(this.database, sql, this.#checkDeadline);
    if (sql.length > MAX_CACHED_CHARACTERS) return prepared;
    if (cached) this.#statements.delete(sql);
    else this.#makeRoom(sql.length);
    this.#statements.set(sql, prepared);
    return prepared;
  }

  /**
   * Switches the file to WAL mode. It is called before a write and not on opening, so that merely reading a file that
   * came from elsewhere does not change it.
   */
  useWriteAheadLog(): void {
    if (!this.#usesWriteAheadLog) this.database.exec('PRAGMA journal_mode = WAL');
    this.#usesWriteAheadLog = true;
  }

  /** Evicts the least recently used statements until one more, of this length, fits. */
  #makeRoom(characters: number): void {
    this.#cachedCharacters += characters;
    for (const sql of this.#statements.keys()) {
      if (this.#statements.size < MAX_CACHED_STATEMENTS && this.#cachedCharacters <= MAX_CACHED_CHARACTERS) return;
      this.#statements.delete(sql);
      this.#cachedCharacters -= sql.length;
    }
  }

  /** Throws once the deadline has passed, which stops the running statement. SQL calls it as `rowhouse_in_time()`. */
  readonly #checkDeadline = (): number => {
    if (performance.now() > this.deadline) throw new SqliteOutage('slow');
    return 1;
  };
}

function statsOf(file: string): fs.Stats | undefined {
  return fs.statSync(file, { throwIfNoEntry: false });
}
