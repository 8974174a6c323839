import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import type { Coordinator } from '../../driver.js';
import { sqliteCodeOf, translateSqliteError, SqliteOutage, isBusy } from '../connection/sqlite-errors.js';
import { createEmptyFile } from '../create-empty-file.js';
import { filePathOf } from '../sqlite-urls.js';

type Lock = Awaited<ReturnType<Coordinator['tryLock']>>;

/**
 * Named locks between the processes of one machine that share a SQLite catalog. Each lock is an open write transaction
 * on an empty database file, in a folder beside the catalog, so the operating system releases it if its process dies.
 */
export class FileLocks implements Coordinator {
  readonly shared = false;
  readonly #folder: string;
  /** The open database of each lock that this process holds, and the controller that tells its holder if it is lost. */
  readonly #held = new Map<Database.Database, AbortController>();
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
    return Promise.resolve();
  }

  #lock(file: string): Lock {
    if (this.#closed) throw new SqliteOutage('closed');
    fs.mkdirSync(this.#folder, { recursive: true });
    createEmptyFile(file);
    const identity = identityOf(file);
    const lost = new AbortController();
    let database: Database.Database | undefined;
    try {
      const opened = (database = new Database(file, { fileMustExist: true, timeout: 0 }));
      opened.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
      // The previous holder deletes the file before it unlocks. If it does so after we have opened the file, we lock a
      // deleted file, while a third process can create and lock a new one. So the lock counts only if the path still
      // leads to the same file.
      if (identity !== undefined && identityOf(file) === identity) {
        this.#held.set(opened, lost);
        return { lost: lost.signal, release: () => Promise.resolve().then(() => this.#unlock(opened)) };
      }
    } catch (error) {
      // A lock that is taken is no error, and nor is a failure of SQLite on a file that its holder has just deleted.
      const deleted = identity === undefined || identityOf(file) !== identity;
      if (!isBusy(error) && !(deleted && sqliteCodeOf(error).startsWith('SQLITE_'))) throw error;
    } finally {
      if (database && !this.#held.has(database)) database.close();
    }
    return undefined;
  }

  #unlock(database: Database.Database): void {
    if (!this.#held.delete(database)) return;
    try {
      fs.unlinkSync(database.name);
    } catch {
      // Windows cannot delete an open file. A file that stays does no harm: the next holder locks it again.
    }
    database.close();
  }
}

/** Tells a file from a later one at the same path. The inode alone would not, since the system reuses inodes. */
function identityOf(file: string): string | undefined {
  const stats = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && [stats.ino, stats.ctimeNs].join();
}
