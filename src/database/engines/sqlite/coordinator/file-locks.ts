import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import { filePathOf } from '../sqlite-urls.js';
import type { Coordinator } from '../../driver.js';
import { sqliteCodeOf, translateSqliteError, SqliteOutage, isBusy } from '../connection/sqlite-errors.js';
import { createEmptyFile } from '../sqlite-data-source.js';

type Lock = Awaited<ReturnType<Coordinator['tryLock']>>;

/**
 * Locks between the processes of one machine. Each is a write transaction on an empty database beside the store, so
 * the operating system releases it when its process dies.
 */
export class FileLocks implements Coordinator {
  readonly shared = false;
  readonly #folder: string;
  readonly #held = new Map<Database.Database, AbortController>();
  #closed = false;

  constructor(url: string, dataDir: string) {
    this.#folder = `${filePathOf(url, dataDir)}-locks`;
  }

  /** Nothing is ever sent. */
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
      // A holder deletes the file before it lets go, and a lock on a deleted file excludes nobody.
      if (identity !== undefined && identityOf(file) === identity) {
        this.#held.set(opened, lost);
        return { lost: lost.signal, release: () => Promise.resolve().then(() => this.#unlock(opened)) };
      }
    } catch (error) {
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
      // Windows cannot delete an open file. One that stays is simply locked again.
    }
    database.close();
  }
}

function identityOf(file: string): string | undefined {
  const stats = fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && [stats.ino, stats.ctimeNs].join();
}
