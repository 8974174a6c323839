import type { PoolStats } from '../../pool/pool.js';
import { filePathOf } from './sqlite-urls.js';
import type { Driver, DriverOptions, DataSource } from '../driver.js';
import { markerGuard } from './marker-guard.js';
import { OpenFiles } from './open-files.js';
import { PrismaRewriter } from './prisma-rewriter.js';
import { SqliteDataSource } from './sqlite-data-source.js';
import { Turns } from './turns.js';

export class SqliteDriver implements Driver {
  readonly #options: DriverOptions;
  readonly #files: OpenFiles;
  readonly #turns = new Turns();
  readonly #rewriter: PrismaRewriter;

  constructor(options: DriverOptions) {
    this.#options = options;
    this.#files = new OpenFiles(options.maxConnections);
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
