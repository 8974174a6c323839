import type { Row } from '../../project/untyped-client.js';
import type { BudgetStats } from '../budget.js';
import type { Engine, EngineOptions, Source } from '../engine.js';
import type { TextMatch } from '../session.js';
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
      pinnedModel: models.find(({ schema }) => schema !== undefined)?.name,
    };
  }

  source(url: string, owner: string): Source {
    return new PostgresSource(url, owner, this.#parts);
  }

  /** Prisma makes a bare LIKE of every match but an exact one. */
  textFilter({ operator, text, insensitive }: TextMatch): Row {
    if (operator === 'equals' && !insensitive) return { equals: text };
    return { [operator]: text.replace(/[\\%_]/g, '\\$&'), ...(insensitive && { mode: 'insensitive' }) };
  }

  stats(): Map<string, BudgetStats> {
    return this.#parts.servers.stats();
  }

  close(): Promise<void> {
    return this.#parts.servers.close();
  }
}
