import type { BudgetStats } from '../../pool/budget.js';
import type { Engine, EngineOptions, Source } from '../engine.js';
import { ExtensionSchemas } from './extension-schemas.js';
import { PostgresSource, type SourceParts } from './postgres-source.js';
import { Servers } from './servers.js';
import { baseSettings } from './settings.js';

/** Databases and schemas on any number of PostgreSQL servers. */
export class PostgresEngine implements Engine {
  readonly provider = 'postgresql';
  readonly #parts: SourceParts;

  constructor(options: EngineOptions) {
    const models = [...(options.models?.values() ?? [])];
    this.#parts = {
      options,
      settings: baseSettings(options),
      servers: new Servers(options),
      extensionSchemas: new ExtensionSchemas(options),
      pinnedModel: models.find(({ schema }) => schema !== undefined)?.name,
    };
  }

  source(url: string, owner: string): Source {
    return new PostgresSource(url, owner, this.#parts);
  }

  stats(): Map<string, BudgetStats> {
    return this.#parts.servers.stats();
  }

  close(): Promise<void> {
    return this.#parts.servers.close();
  }
}
