import { RowhouseError } from '../../errors.js';
import type { Log } from '../../project/context.js';
import type { Provider } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Connection, Purpose, DataSource } from '../engines/driver.js';
import { inspectTenant, peekMarker, TENANT_FORMAT, type Marker } from '../maintenance/marker.js';
import { BindingPool } from '../prisma/binding-pool.js';
import type { SharedPrisma } from '../prisma/shared-prisma.js';
import type { Placement } from '../session.js';

interface ClientOptions {
  readonly placement: Placement;
  readonly provider: Provider;
  readonly project: Project;
  readonly source: DataSource;
  readonly prisma: SharedPrisma;
  readonly log: Log;
  /**
   * Called if the database lacks migrations. It applies them if the app migrates on access, or else returns undefined.
   */
  readonly onBehind: () => Promise<unknown> | undefined;
}

const unavailable = (message: string, retryAfter?: number) =>
  new RowhouseError('TENANT_UNAVAILABLE', message, retryAfter === undefined ? {} : { retryAfter });

/**
 * What is cached for one tenant between requests: its data source, its Prisma clients, and the fact that its database
 * has been checked. It hands out no connection until it has seen that the database carries this tenant's marker, is in
 * a format that this version knows, and has all of the app's migrations. So a wrong connection string in the catalog
 * gives an error, and never another tenant's data.
 */
export class TenantClient {
  readonly tenantId: string;
  readonly databaseUrl: string;
  /** The Prisma clients that are bound to this tenant, and never to another. */
  readonly bindings: BindingPool;
  /** How many sessions are using it. `ClientCache` keeps the count. */
  sessions = 0;

  readonly #options: Omit<ClientOptions, 'placement'>;
  /** The sockets on which this tenant's marker has been read. */
  readonly #checkedSockets = new WeakSet<object>();
  #verified = false;
  /** The check that is running. Requests that arrive together wait for the same one. */
  #verifying: Promise<void> | undefined;
  #closed = false;

  constructor({ placement, ...options }: ClientOptions) {
    this.tenantId = placement.id;
    this.databaseUrl = placement.databaseUrl;
    this.bindings = new BindingPool(options.prisma);
    this.#options = options;
  }

  /** Whether the database has passed the checks, and no attempt to get a connection has failed since. */
  get verified(): boolean {
    return this.#verified;
  }

  /** As `DataSource.acquire`, but it first checks the database if that has not been done. */
  async acquire(purpose: Purpose, holding: boolean): Promise<Connection> {
    if (this.#closed) throw new Error("The tenant's client has been evicted.");
    if (!this.#verified) await (this.#verifying ??= this.#verify(holding).finally(() => (this.#verifying = undefined)));
    let connection;
    try {
      connection = await this.#options.source.acquire(purpose, holding);
      // A new socket may lead to another database than the one that was checked, if that was dropped or renamed and
      // another took its name. So the marker is read once on each socket.
      const { socket } = connection;
      if (socket && !this.#checkedSockets.has(socket)) this.#checkMarker(await peekMarker(connection), connection);
      return connection;
    } catch (error) {
      connection?.release();
      // The database that answers after an outage may be another one, such as a restored copy, so it is checked afresh.
      this.#verified = false;
      throw error;
    }
  }

  /** Ends the tenant's Prisma clients, and closes the connections that only this tenant uses. */
  close(): void {
    const { source, log } = this.#options;
    this.#closed = true;
    this.bindings.close();
    source.disconnect().catch((err: unknown) => log.warn({ err }, "Closing a tenant's connections failed"));
  }

  async #verify(holding: boolean): Promise<void> {
    let missing = await this.#missingMigrations(holding);
    const migrating = missing.length > 0 && this.#options.onBehind();
    if (migrating) {
      await migrating;
      missing = await this.#missingMigrations(holding);
    }
    if (missing.length > 0) {
      const others = missing.length > 1 ? ` and ${missing.length - 1} more` : '';
      throw unavailable(`The tenant's database lacks the migration ${missing[0]}${others}. Deploy the migrations.`, 5);
    }
    this.#verified = true;
  }

  /**
   * Returns the names of the app's migrations that the database lacks. It throws if the database is not this tenant's,
   * or is in a format that this version cannot use.
   */
  async #missingMigrations(holding: boolean): Promise<string[]> {
    const { source, provider, project } = this.#options;
    const needed = project.providers.get(provider)?.migrations;
    if (!needed) throw unavailable(`The tenant is on ${provider}, for which the app has no migrations.`, 60);

    const connection = await source.acquire('read', holding);
    const found = await inspectTenant(connection).finally(() => connection.release());
    this.#checkMarker(found, connection);
    const finished = new Set(found.finished);
    return needed.filter(({ name }) => !finished.has(name)).map(({ name }) => name);
  }

  #checkMarker({ tenantId, format }: Marker, { socket }: Connection): void {
    if (format > TENANT_FORMAT) {
      const versions = `format ${format}, and this version of Rowhouse knows up to ${TENANT_FORMAT}`;
      throw unavailable(`The tenant's database is in ${versions}. Upgrade Rowhouse.`, 60);
    }
    if (tenantId !== this.tenantId) {
      throw unavailable("The database at the tenant's connection string does not carry this tenant's marker.", 60);
    }
    if (socket) this.#checkedSockets.add(socket);
  }
}
