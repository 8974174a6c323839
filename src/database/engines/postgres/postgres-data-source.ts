import type { Connection, DriverOptions, Purpose, DataSource } from '../driver.js';
import { invalidUrl } from '../invalid-url.js';
import { advisoryKey } from './advisory-key.js';
import { maintenanceSetupOf, requestSetupOf, type ConnectionSetup } from './connection/connection-setup.js';
import { unavailable } from './connection/outages.js';
import { PostgresConnection } from './connection/postgres-connection.js';
import type { PostgresSocket } from './connection/postgres-socket.js';
import type { ServerPools } from './connection/server-pools.js';
import { setStatements } from './connection/session-settings.js';
import type { ExtensionSchema, ExtensionSchemas } from './isolation/extension-schemas.js';
import { EXTENSIONS_SCHEMA } from './isolation/search-path.js';
import { deadClientSettingsOf } from './migrate/dead-client-settings.js';
import { postgresAddressOf, type PostgresAddress } from './postgres-urls.js';
import { Provisioner } from './provisioner.js';

const IS_CURRENT_SCHEMA = 'SELECT FROM pg_namespace WHERE nspname = $1 AND nspname = current_schema()';

/** What all the data sources of one driver share. */
export interface PostgresDriverParts {
  readonly options: DriverOptions;
  readonly pools: ServerPools;
  readonly extensionSchemas: ExtensionSchemas;
  /** The name of a model that has `@@schema`, if any has. Such an app cannot have tenants that are schemas. */
  readonly modelWithSchema: string | undefined;
}

/**
 * One placement on PostgreSQL: a whole database, or one schema of a database. It makes connections to it out of pooled
 * sockets, and creates and drops it. It holds no socket itself.
 */
export class PostgresDataSource implements DataSource {
  readonly #address: PostgresAddress;
  readonly #owner: string;
  readonly #parts: PostgresDriverParts;
  #writersLock: string | undefined;
  #cachedSetup: { extensions: readonly ExtensionSchema[]; setup: ConnectionSetup } | undefined;

  constructor(url: string, owner: string, parts: PostgresDriverParts) {
    this.#address = postgresAddressOf(url);
    this.#owner = owner;
    this.#parts = parts;
  }

  async acquire(purpose: Purpose, holding = false): Promise<Connection> {
    this.#checkSchema();
    const address = this.#address;
    const { pools, extensionSchemas } = this.#parts;
    const socket = await pools.acquire(address, { owner: this.#owner, longHeld: purpose !== 'read', holding });
    if (purpose === 'maintenance') return this.#connectForMaintenance(socket);
    try {
      const extensions = extensionSchemas.cached(address, socket) ?? (await extensionSchemas.load(address, socket));
      return this.#connect(socket, purpose, this.#requestSetup(extensions));
    } catch (error) {
      pools.release(address, socket, true);
      throw error;
    }
  }

  async disconnect(): Promise<void> {
    // A schema's sockets also serve the other schemas of its database, so they stay open.
    if (this.#address.schema === undefined) await this.#parts.pools.disconnect(this.#address);
  }

  exists(): Promise<boolean> {
    return this.#provisioner().exists();
  }

  async create(): Promise<boolean> {
    this.#checkSchema();
    return this.#provisioner().create();
  }

  drop(): Promise<void> {
    return this.#provisioner().drop();
  }

  #provisioner(): Provisioner {
    return new Provisioner(this.#address, this.#parts.pools, this.#parts.options);
  }

  #connect(socket: PostgresSocket, purpose: Purpose, setup: ConnectionSetup): PostgresConnection {
    const { options, pools } = this.#parts;
    // The catalog's driver has no models. The catalog is never fenced, so its writers need no lock.
    const writesToTenant = purpose === 'write' && options.models !== undefined;
    const writersLock = writesToTenant ? (this.#writersLock ??= advisoryKey(setup.schema, 'writers')) : undefined;
    const releaseSocket = (reusable: boolean) => pools.release(this.#address, socket, reusable);
    return new PostgresConnection({ socket, setup, options, writersLock, releaseSocket });
  }

  /** The setup depends only on where the extensions are, so it is kept until they are looked up again. */
  #requestSetup(extensions: readonly ExtensionSchema[]): ConnectionSetup {
    if (this.#cachedSetup?.extensions !== extensions) {
      this.#cachedSetup = { extensions, setup: requestSetupOf(this.#address, extensions, this.#parts.options) };
    }
    return this.#cachedSetup.setup;
  }

  async #maintenanceSetup(socket: PostgresSocket): Promise<ConnectionSetup> {
    const { options, extensionSchemas } = this.#parts;
    const extensions = await extensionSchemas.load(this.#address, socket);
    return maintenanceSetupOf(this.#address, extensions, options, await deadClientSettingsOf(socket, options));
  }

  /**
   * Maintenance also runs statements outside transactions, so its settings are applied to the session, which is reset
   * on release. Behind PgBouncer the session is not this connection's to change, and each transaction sets them
   * instead.
   */
  async #connectForMaintenance(socket: PostgresSocket): Promise<Connection> {
    const { options, pools, extensionSchemas } = this.#parts;
    const { schema, pooled } = this.#address;
    const setup = await this.#maintenanceSetup(socket).catch((error: unknown) => {
      pools.release(this.#address, socket, true);
      throw error;
    });
    const connection = this.#connect(socket, 'maintenance', setup);
    connection.sessionChanged = !pooled;
    // A migration may install an extension, which the very next request must find.
    connection.onRelease = () => extensionSchemas.forget(this.#address);
    try {
      if (!pooled) await connection.script(setStatements(setup.settings, 'SESSION').join('; '));
      // PostgreSQL passes over a schema on the search path that is missing or that the user may not use. A migration's
      // new tables would then go to the next schema on the path, which all tenants share.
      if (schema !== undefined && (await connection.query(IS_CURRENT_SCHEMA, [schema])).rows.length === 0) {
        throw unavailable(options.subject, 'has no such schema, or may not use it');
      }
      return connection;
    } catch (error) {
      connection.release();
      throw error;
    }
  }

  /** Refuses a schema that could not be kept apart from the other schemas of its database. */
  #checkSchema(): void {
    const { schema } = this.#address;
    const { modelWithSchema } = this.#parts;
    if (schema === undefined) return;
    if (modelWithSchema !== undefined) {
      throw invalidUrl(
        `The model ${modelWithSchema} has @@schema, so each tenant needs a whole database, not a schema.`,
      );
    }
    if (schema.startsWith('pg_') || ['information_schema', '$user', EXTENSIONS_SCHEMA].includes(schema)) {
      throw invalidUrl(`The schema name "${schema}" is reserved.`);
    }
  }
}
