import { RowhouseError } from '../../errors.js';
import type { Log } from '../../project/context.js';
import type { Provider } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Connection, Purpose, DataSource } from '../engines/driver.js';
import { BindingPool } from '../prisma/binding-pool.js';
import type { SharedPrisma } from '../prisma/shared-prisma.js';
import type { Placement } from '../session.js';
import { inspectTenant, peekMarker, TENANT_FORMAT, type Marker } from '../maintenance/marker.js';

interface ClientParts {
  readonly placement: Placement;
  readonly provider: Provider;
  readonly project: Project;
  readonly source: DataSource;
  readonly prisma: SharedPrisma;
  readonly log: Log;
  /** Migrates the tenant, if the app has chosen that. */
  readonly onBehind: () => Promise<unknown> | undefined;
}

const unavailable = (message: string, retryAfter?: number) =>
  new RowhouseError('TENANT_UNAVAILABLE', message, retryAfter === undefined ? {} : { retryAfter });

/** One tenant's way to one database. It hands out no connection before it has checked whose database that is. */
export class TenantClient {
  readonly tenantId: string;
  readonly databaseUrl: string;
  /** The Prisma clients that are bound to this tenant, and never to another. */
  readonly bindings: BindingPool;
  /** How many sessions hold it. */
  users = 0;

  readonly #parts: Omit<ClientParts, 'placement'>;
  /** The sockets on which the marker has been seen. */
  readonly #sockets = new WeakSet<object>();
  #verified = false;
  #verifying: Promise<void> | undefined;
  #closed = false;

  constructor({ placement, ...parts }: ClientParts) {
    this.tenantId = placement.id;
    this.databaseUrl = placement.databaseUrl;
    this.bindings = new BindingPool(parts.prisma);
    this.#parts = parts;
  }

  get verified(): boolean {
    return this.#verified;
  }

  async acquire(purpose: Purpose, holding: boolean): Promise<Connection> {
    if (this.#closed) throw new Error("The tenant's client has been evicted.");
    if (!this.#verified) await (this.#verifying ??= this.#verify(holding).finally(() => (this.#verifying = undefined)));
    let connection;
    try {
      connection = await this.#parts.source.acquire(purpose, holding);
      const { socket } = connection;
      if (socket && !this.#sockets.has(socket)) this.#checkMarker(await peekMarker(connection), connection);
      return connection;
    } catch (error) {
      connection?.release();
      // A database that comes back may be another one.
      this.#verified = false;
      throw error;
    }
  }

  close(): void {
    const { source, log } = this.#parts;
    this.#closed = true;
    this.bindings.close();
    source.disconnect().catch((err: unknown) => log.warn({ err }, "Closing a tenant's connections failed"));
  }

  async #verify(holding: boolean): Promise<void> {
    let missing = await this.#missingMigrations(holding);
    const migrating = missing.length > 0 && this.#parts.onBehind();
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

  /** Throws if the database is not this tenant's, or is in a format that this version cannot use. */
  async #missingMigrations(holding: boolean): Promise<string[]> {
    const { source, provider, project } = this.#parts;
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
    if (socket) this.#sockets.add(socket);
  }
}
