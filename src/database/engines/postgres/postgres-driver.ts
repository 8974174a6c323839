import type { PoolStats } from '../../pool/pool.js';
import type { Driver, DriverOptions, DataSource } from '../driver.js';
import { ExtensionSchemas } from './isolation/extension-schemas.js';
import { PostgresDataSource, type SourceParts } from './postgres-data-source.js';
import { Servers } from './connection/server-pools.js';
import { baseSettings } from './connection/session-settings.js';

/** Databases and schemas on any number of PostgreSQL servers. */
export class PostgresDriver implements Driver {
  readonly #parts: SourceParts;

  constructor(options: DriverOptions) {
    const models = [...(options.models?.values() ?? [])];
    this.#parts = {
      options,
      settings: baseSettings(options),
      servers: new Servers(options),
      extensionSchemas: new ExtensionSchemas(options),
      pinnedModel: models.find(({ schema }) => schema !== undefined)?.name,
    };
  }

  dataSource(url: string, owner: string): DataSource {
    return new PostgresDataSource(url, owner, this.#parts);
  }

  stats(): Map<string, PoolStats> {
    return this.#parts.servers.stats();
  }

  close(): Promise<void> {
    return this.#parts.servers.close();
  }
}
