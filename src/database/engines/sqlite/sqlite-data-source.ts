import fs from 'node:fs';
import path from 'node:path';
import type { Connection, Purpose, DataSource } from '../driver.js';
import { Lease, type LeaseParts } from './connection/lease.js';
import type { PrismaRewriter } from './prisma/rewrite-query.js';
import { SqliteConnection } from './connection/sqlite-connection.js';
import { sqliteCodeOf, translateSqliteError } from './connection/sqlite-errors.js';
import { syncPath } from './sync-path.js';

const COMPANIONS = ['-wal', '-shm', '-journal'];

/** One file. Only SQLite may open it once it exists: closing any descriptor of a file drops the process's locks on it. */
export class SqliteDataSource implements DataSource {
  readonly #parts: LeaseParts;
  readonly #rewriter: PrismaRewriter;

  constructor(parts: LeaseParts, rewriter: PrismaRewriter) {
    this.#parts = parts;
    this.#rewriter = rewriter;
  }

  async acquire(purpose: Purpose, holding = false): Promise<Connection> {
    const lease = new Lease(this.#parts, purpose, holding);
    try {
      if (purpose === 'maintenance') {
        await lease.keepHandle();
        await lease.run(({ database }) => database.exec('PRAGMA cache_size = -16000'));
      }
    } catch (error) {
      lease.end();
      throw lease.explain(error);
    }
    return new SqliteConnection(lease, this.#rewriter);
  }

  disconnect(): Promise<void> {
    return this.#explained(() => this.#parts.files.disconnect(this.#parts.file));
  }

  exists(): Promise<boolean> {
    return this.#explained(() => fs.statSync(this.#parts.file, { throwIfNoEntry: false }) !== undefined);
  }

  create(): Promise<boolean> {
    return this.#explained(async () => {
      const folder = path.dirname(this.#parts.file);
      fs.mkdirSync(folder, { recursive: true });
      if (!createEmptyFile(this.#parts.file)) return false;
      await syncPath(folder, 'folder');
      return true;
    });
  }

  drop(): Promise<void> {
    const { file, files } = this.#parts;
    return this.#explained(async () => {
      files.disconnect(file);
      for (const suffix of ['', ...COMPANIONS]) await fs.promises.rm(file + suffix, { force: true });
    });
  }

  async #explained<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw translateSqliteError(error, this.#parts.options.subject);
    }
  }
}

/** An empty file is an empty database. False if there was a file already. */
export function createEmptyFile(file: string): boolean {
  try {
    fs.closeSync(fs.openSync(file, 'wx', 0o600));
    return true;
  } catch (error) {
    if (sqliteCodeOf(error) === 'EEXIST') return false;
    throw error;
  }
}
