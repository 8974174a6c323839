import type { BudgetStats } from '../../pool/budget.js';
import { filePathOf } from '../../connection-string.js';
import type { Engine, EngineOptions, Source } from '../engine.js';
import { markerGuard } from './marker-guard.js';
import { OpenFiles } from './open-files.js';
import { PrismaRewriter } from './prisma-rewriter.js';
import { SqliteSource } from './sqlite-source.js';
import { Turns } from './turns.js';

export class SqliteEngine implements Engine {
  readonly provider = 'sqlite';
  readonly #options: EngineOptions;
  readonly #files: OpenFiles;
  readonly #turns = new Turns();
  readonly #rewriter: PrismaRewriter;

  constructor(options: EngineOptions) {
    this.#options = options;
    this.#files = new OpenFiles(options.maxConnections);
    this.#rewriter = new PrismaRewriter(options.models);
  }

  source(url: string, owner: string): Source {
    const options = this.#options;
    const file = filePathOf(url, options.dataDir);
    const vet = markerGuard(owner);
    return new SqliteSource({ file, options, vet, files: this.#files, turns: this.#turns }, this.#rewriter);
  }

  stats(): Map<string, BudgetStats> {
    return new Map([['files', this.#files.stats()]]);
  }

  close(): Promise<void> {
    this.#files.close();
    return Promise.resolve();
  }
}
