import fs from 'node:fs';
import path from 'node:path';
import type { Connection, Purpose, DataSource } from '../driver.js';
import { SqliteConnection, type SharedByConnections } from './connection/sqlite-connection.js';
import { translateSqliteError } from './connection/sqlite-errors.js';
import { createEmptyFile } from './create-empty-file.js';
import { MarkerGuard } from './isolation/marker-guard.js';
import { syncPath } from './sync-path.js';

/** The endings of the files that SQLite keeps beside a database. */
const SIDE_FILES = ['-wal', '-shm', '-journal'];

/**
 * One SQLite file: it creates and deletes the file, and makes connections to it.
 *
 * Once the file exists, only SQLite may open it. Under POSIX, closing any descriptor of a file drops every lock that
 * the process has on it, including those of SQLite's open transactions.
 */
export class SqliteDataSource implements DataSource {
  readonly #file: string;
  readonly #markerGuard: MarkerGuard;
  readonly #shared: SharedByConnections;

  constructor(file: string, owner: string, shared: SharedByConnections) {
    this.#file = file;
    this.#markerGuard = new MarkerGuard(owner);
    this.#shared = shared;
  }

  async acquire(purpose: Purpose, holding = false): Promise<Connection> {
    const connection = new SqliteConnection(this.#file, this.#markerGuard, this.#shared, purpose, holding);
    try {
      // Migrations go through whole tables, so they get a page cache of 16 MB. The script also pins the handle.
      if (purpose === 'maintenance') await connection.script('PRAGMA cache_size = -16000');
    } catch (error) {
      connection.release();
      throw error;
    }
    return connection;
  }

  disconnect(): Promise<void> {
    return this.#translatingErrors(() => this.#shared.pool.disconnect(this.#file));
  }

  exists(): Promise<boolean> {
    return this.#translatingErrors(() => fs.statSync(this.#file, { throwIfNoEntry: false }) !== undefined);
  }

  create(): Promise<boolean> {
    return this.#translatingErrors(async () => {
      const folder = path.dirname(this.#file);
      fs.mkdirSync(folder, { recursive: true });
      if (!createEmptyFile(this.#file)) return false;
      await syncPath(folder, 'folder');
      return true;
    });
  }

  drop(): Promise<void> {
    return this.#translatingErrors(async () => {
      this.#shared.pool.disconnect(this.#file);
      for (const suffix of ['', ...SIDE_FILES]) await fs.promises.rm(this.#file + suffix, { force: true });
    });
  }

  async #translatingErrors<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw translateSqliteError(error, this.#shared.options.subject);
    }
  }
}
