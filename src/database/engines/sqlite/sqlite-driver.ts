import type { PoolStats } from '../../pool/pool.js';
import { filePathOf } from './sqlite-urls.js';
import type { Driver, DriverOptions, DataSource } from '../driver.js';
import { markerGuard } from './isolation/marker-guard.js';
import { HandlePool } from './connection/handle-pool.js';
import { PrismaRewriter } from './prisma/rewrite-query.js';
import { SqliteDataSource } from './sqlite-data-source.js';
import { WriteQueues } from './connection/write-queues.js';

export class SqliteDriver implements Driver {
  readonly #options: DriverOptions;
  readonly #files: HandlePool;
  readonly #turns = new WriteQueues();
  readonly #rewriter: PrismaRewriter;

  constructor(options: DriverOptions) {
    this.#options = options;
    this.#files = new HandlePool(options.maxConnections);
    this.#rewriter = new PrismaRewriter(options.models);
  }

  dataSource(url: string, owner: string): DataSource {
    const options = this.#options;
    const file = filePathOf(url, options.dataDir);
    const vet = markerGuard(owner);
    return new SqliteDataSource({ file, options, vet, files: this.#files, turns: this.#turns }, this.#rewriter);
  }

  stats(): Map<string, PoolStats> {
    return new Map([['files', this.#files.stats()]]);
  }

  close(): Promise<void> {
    this.#files.close();
    return Promise.resolve();
  }
}
