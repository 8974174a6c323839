import type { PoolStats } from '../../pool/pool.js';
import type { Driver, DriverOptions, DataSource } from '../driver.js';
import { ServerPools } from './connection/server-pools.js';
import { ExtensionSchemas } from './isolation/extension-schemas.js';
import { PostgresDataSource, type PostgresDriverParts } from './postgres-data-source.js';

/**
 * The way in to databases and schemas on any number of PostgreSQL servers. It owns what they all share: the pools of
 * sockets, and the cache of where each database keeps its extensions. A statement goes this way:
 *
 * 1. The placement's `PostgresDataSource` takes a socket from `ServerPools`, and wraps it in a `PostgresConnection`.
 * 2. The connection adds what the statement needs around it, such as BEGIN and the tenant's search path.
 * 3. The `PostgresSocket` sends all of that to the server as one `Batch`, in one round trip.
 */
export class PostgresDriver implements Driver {
  readonly #parts: PostgresDriverParts;

  constructor(options: DriverOptions) {
    const models = [...(options.models?.values() ?? [])];
    this.#parts = {
      options,
      pools: new ServerPools(options),
      extensionSchemas: new ExtensionSchemas(options),
      modelWithSchema: models.find(({ schema }) => schema !== undefined)?.name,
    };
  }

  dataSource(url: string, owner: string): DataSource {
    return new PostgresDataSource(url, owner, this.#parts);
  }

  stats(): Map<string, PoolStats> {
    return this.#parts.pools.stats();
  }

  close(): Promise<void> {
    return this.#parts.pools.close();
  }
}
