import type { PoolStats } from '../../pool/pool.js';
import type { Driver, DriverOptions, DataSource } from '../driver.js';
import { Cooldowns } from './connection/cooldowns.js';
import { HandlePool } from './connection/handle-pool.js';
import type { SharedByConnections } from './connection/sqlite-connection.js';
import { WriteQueues } from './connection/write-queues.js';
import { timeColumnsOf } from './prisma/rewrite-times.js';
import { SqliteDataSource } from './sqlite-data-source.js';
import { filePathOf } from './sqlite-urls.js';

/**
 * Gives a data source for each SQLite file, and owns what all of their connections share.
 *
 * A statement goes from a `SqliteConnection` to a `SqliteHandle` (an open better-sqlite3 database, borrowed from the
 * `HandlePool`), and runs there as a `PreparedStatement`. A transaction first waits in its file's write queue.
 */
export class SqliteDriver implements Driver {
  readonly #shared: SharedByConnections;

  constructor(options: DriverOptions) {
    this.#shared = {
      options,
      pool: new HandlePool(options.maxConnections),
      writeQueues: new WriteQueues(),
      cooldowns: new Cooldowns(),
      timeColumns: options.models && timeColumnsOf(options.models.values()),
    };
  }

  dataSource(url: string, owner: string): DataSource {
    return new SqliteDataSource(filePathOf(url, this.#shared.options.dataDir), owner, this.#shared);
  }

  stats(): Map<string, PoolStats> {
    return new Map([['files', this.#shared.pool.stats()]]);
  }

  close(): Promise<void> {
    this.#shared.pool.close();
    return Promise.resolve();
  }
}
