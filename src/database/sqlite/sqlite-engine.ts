import type { Row } from '../../project/untyped-client.js';
import type { BudgetStats } from '../budget.js';
import { filePathOf } from '../connection-string.js';
import type { Engine, EngineOptions, Source } from '../engine.js';
import type { TextMatch } from '../session.js';
import { MARKER_TABLE } from '../tenant-tables.js';
import type { Handle } from './handle.js';
import { OpenFiles } from './open-files.js';
import { PrismaRewriter } from './prisma-rewriter.js';
import { codeOf, Fault } from './sqlite-errors.js';
import { SqliteSource } from './sqlite-source.js';
import { Turns } from './turns.js';

export class SqliteEngine implements Engine {
  readonly provider = 'sqlite';
  readonly #options: EngineOptions;
  readonly #files: OpenFiles;
  readonly #turns = new Turns();
  readonly #rewriter = new PrismaRewriter();

  constructor(options: EngineOptions) {
    this.#options = options;
    this.#files = new OpenFiles(options.maxConnections);
  }

  source(url: string, owner: string): Source {
    const options = this.#options;
    const file = filePathOf(url, options.dataDir);
    // Only an engine for tenants is given models.
    const vet = options.models ? (handle: Handle) => checkMarker(handle, owner) : () => undefined;
    return new SqliteSource({ file, options, vet, files: this.#files, turns: this.#turns }, this.#rewriter);
  }

  textFilter(match: TextMatch): Row {
    return this.#rewriter.textFilter(match);
  }

  stats(): Map<string, BudgetStats> {
    return new Map([['files', this.#files.stats()]]);
  }

  close(): Promise<void> {
    this.#files.close();
    return Promise.resolve();
  }
}

/** A client outlives its handles, and by the time one is opened again another tenant's file may lie at the path. */
function checkMarker(handle: Handle, owner: string): void {
  if (handle.checkedFor === owner) return;
  let marker: unknown;
  try {
    marker = handle.database.prepare(`SELECT tenant_id FROM ${MARKER_TABLE}`).pluck().get();
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_ERROR') throw error;
  }
  if (typeof marker === 'string' && marker !== owner) throw new Fault('foreign');
  handle.checkedFor = owner;
}
