import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import type { Coordinator } from '../../driver.js';
import { translateSqliteError, SqliteOutage, isBusy } from '../connection/sqlite-errors.js';
import { filePathOf } from '../sqlite-urls.js';

type Lock = Awaited<ReturnType<Coordinator['tryLock']>>;

interface LockedFile {
  database: Database.Database;
  /** Stays open as long as `database`: closing any descriptor of a file drops all of this process's locks on it. */
  descriptor: number;
}

/**
 * Named locks between the processes of one machine that share a SQLite catalog. Each lock is an open write transaction
 * on an empty database file, in a folder beside the catalog, so the operating system releases it if its process dies.
 */
export class FileLocks implements Coordinator {
  readonly shared = false;
  readonly #folder: string;
  /** The file of each lock that this process holds, and the controller that tells its holder if it is lost. */
  readonly #held = new Map<LockedFile, AbortController>();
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
    for (const [locked, lost] of this.#held) {
      this.#unlock(locked);
      lost.abort();
    }
    return Promise.resolve();
  }

  #lock(file: string): Lock {
    if (this.#closed) throw new SqliteOutage('closed');
    fs.mkdirSync(this.#folder, { recursive: true });
    const locked = lockFile(file);
    if (!locked) return undefined;
    const lost = new AbortController();
    this.#held.set(locked, lost);
    return { lost: lost.signal, release: () => Promise.resolve().then(() => this.#unlock(locked)) };
  }

  #unlock(locked: LockedFile): void {
    if (!this.#held.delete(locked)) return;
    try {
      fs.unlinkSync(locked.database.name);
    } catch {
      // Windows cannot delete an open file. A file that stays does no harm: the next holder locks it again.
    }
    locked.database.close();
    fs.closeSync(locked.descriptor);
  }
}

/**
 * Locks `file`, which is created if need be. Returns undefined if another holder has it, or has only just let it go.
 *
 * A holder deletes the file before it unlocks. If it does so after we have opened the file, we lock a deleted file,
 * while a third process can create and lock a new one. So the lock counts only if the path still leads to the same
 * inode. We keep a descriptor open meanwhile, or a new file could be given that inode, and even the same timestamps.
 */
function lockFile(file: string): LockedFile | undefined {
  // The holder may be this very process, which would lose its lock when we closed our descriptor. So ask SQLite first.
  if (isLocked(file)) return undefined;

  const descriptor = fs.openSync(file, 'a', 0o600);
  let database: Database.Database | undefined;
  let locked: LockedFile | undefined;
  try {
    database = beginWriting(file);
    if (leadsTo(file, descriptor)) locked = { database, descriptor };
  } catch (error) {
    // A lock that is taken is no error, and nor is a failure on a file that its holder has just deleted.
    if (!isBusy(error) && leadsTo(file, descriptor)) throw error;
  } finally {
    if (!locked) {
      database?.close();
      fs.closeSync(descriptor);
    }
  }
  return locked;
}

/** Whether any process, even this one, has locked `file`. A file that is missing or unusable is not locked. */
function isLocked(file: string): boolean {
  try {
    beginWriting(file).close();
    return false;
  } catch (error) {
    return isBusy(error);
  }
}

/** Opens `file` and takes SQLite's write lock on it, without waiting. Closing the database gives the lock up. */
function beginWriting(file: string): Database.Database {
  const database = new Database(file, { fileMustExist: true, timeout: 0 });
  try {
    return database.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
  } catch (error) {
    database.close();
    throw error;
  }
}

/** Whether the path `file` still leads to the file that `descriptor` has open. */
function leadsTo(file: string, descriptor: number): boolean {
  const atPath = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  return atPath?.ino === fs.fstatSync(descriptor, { bigint: true }).ino;
}
