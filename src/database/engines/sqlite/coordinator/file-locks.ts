import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import type { Coordinator } from '../../driver.js';
import { translateSqliteError, SqliteOutage, isBusy } from '../connection/sqlite-errors.js';
import { filePathOf } from '../sqlite-urls.js';

type Lock = Awaited<ReturnType<Coordinator['tryLock']>>;

/**
 * Named locks between the processes of one machine that share a SQLite catalog. Each lock is an open write transaction
 * on an empty database file, in a folder beside the catalog, so the operating system releases it if its process dies.
 */
export class FileLocks implements Coordinator {
  readonly shared = false;
  readonly #folder: string;
  /** The open database of each lock that we hold, and the controller that tells its holder if it is lost. */
  readonly #held = new Map<Database.Database, AbortController>();
  /**
   * A descriptor of each file that we have found free and tried to lock. While it is open, no new file can get the same
   * inode, so the inode tells the file from a later one at the same path.
   *
   * Closing any descriptor of a file drops all of the process's locks on it, and the holder may be another instance or
   * thread of this process. So we close one only when we hold its lock or its file has been deleted.
   */
  readonly #descriptors = new Map<string, number>();
  #closed = false;

  constructor(url: string, dataDir: string) {
    this.#folder = `${filePathOf(url, dataDir)}-locks`;
  }

  /** SQLite has no notifications between processes, so a listener is never called. */
  listen(): Promise<() => void> {
    return Promise.resolve(() => undefined);
  }

  notify(): Promise<void> {
    return Promise.resolve();
  }

  tryLock(name: string): Promise<Lock> {
    const file = path.join(this.#folder, createHash('sha256').update(name).digest('hex').slice(0, 32));
    return Promise.resolve()
      .then(() => this.#lock(file))
      .catch((error: unknown) => {
        throw translateSqliteError(error, 'The catalog');
      });
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const [database, lost] of this.#held) {
      this.#unlock(database);
      lost.abort();
    }
    // A descriptor of a file that still exists stays open on purpose: closing it could drop another holder's lock.
    for (const [file, descriptor] of this.#descriptors) {
      if (fs.fstatSync(descriptor).nlink === 0) this.#closeDescriptor(file);
    }
    return Promise.resolve();
  }

  #lock(file: string): Lock {
    if (this.#closed) throw new SqliteOutage('closed');
    fs.mkdirSync(this.#folder, { recursive: true });
    if (!this.#isInPlace(file)) {
      this.#closeDescriptor(file);
      // Wait without a descriptor: Node closes a worker thread's descriptors when it exits, whoever holds the lock.
      if (isLocked(file)) return undefined;
      this.#descriptors.set(file, fs.openSync(file, 'a', 0o600));
    }
    const lost = new AbortController();
    let database: Database.Database | undefined;
    try {
      const opened = (database = openLocked(file));
      // The previous holder deletes the file before it unlocks. If it does so after we have opened the file, we lock a
      // deleted file, while a third process can create and lock a new one. So the lock counts only if the path still
      // leads to the same file.
      if (this.#isInPlace(file)) {
        this.#held.set(opened, lost);
        return { lost: lost.signal, release: () => Promise.resolve().then(() => this.#unlock(opened)) };
      }
    } catch (error) {
      // A lock that is taken is no error, and nor is a failure on a file that its holder has just deleted.
      if (!isBusy(error) && this.#isInPlace(file)) throw error;
    } finally {
      if (database && !this.#held.has(database)) database.close();
    }
    return undefined;
  }

  #unlock(database: Database.Database): void {
    if (!this.#held.delete(database)) return;
    try {
      if (this.#isInPlace(database.name)) fs.unlinkSync(database.name);
    } catch {
      // Windows cannot delete an open file. A file that stays does no harm: the next holder locks it again.
    }
    this.#closeDescriptor(database.name);
    database.close();
  }

  /** Whether we have a descriptor for the path `file`, and the path still leads to the file that it has open. */
  #isInPlace(file: string): boolean {
    const descriptor = this.#descriptors.get(file);
    if (descriptor === undefined) return false;
    const atPath = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
    return atPath?.ino === fs.fstatSync(descriptor, { bigint: true }).ino;
  }

  #closeDescriptor(file: string): void {
    const descriptor = this.#descriptors.get(file);
    this.#descriptors.delete(file);
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Opens `file` and takes SQLite's write lock on it, without waiting. Closing the database gives the lock up. */
function openLocked(file: string): Database.Database {
  const database = new Database(file, { fileMustExist: true, timeout: 0 });
  try {
    // If SQLite could open the file only for reading, `BEGIN IMMEDIATE` succeeds without the lock. So a write follows,
    // which fails in that case. It is never committed.
    return database.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE; PRAGMA user_version = 1');
  } catch (error) {
    database.close();
    throw error;
  }
}

/** Whether SQLite finds `file` locked, by this process or another. Any other failure is left to the real attempt. */
function isLocked(file: string): boolean {
  try {
    openLocked(file).close();
    return false;
  } catch (error) {
    return isBusy(error);
  }
}
