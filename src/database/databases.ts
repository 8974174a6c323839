import type { Log } from '../project/context.js';
import { PROVIDERS, type Provider } from '../project/model.js';
import type { Project } from '../project/project.js';
import { perProvider } from '../project/providers.js';
import { ClientCache } from './clients/client-cache.js';
import { TenantClient } from './clients/tenant-client.js';
import { providerOf } from './connection-string.js';
import type { DataSource, Driver, DriverOptions } from './engines/driver.js';
import { engines } from './engines/registry.js';
import { Maintenance } from './maintenance/maintenance.js';
import type { PoolStats } from './pool/pool.js';
import { dbFactory } from './prisma/db.js';
import { SharedPrisma } from './prisma/shared-prisma.js';
import type { Placement, Session } from './session.js';
import { TenantSession, type SessionDependencies } from './sessions/tenant-session.js';
import { UnitTracker } from './units/unit-tracker.js';

/** The settings that this layer reads. Times are in milliseconds. */
export interface DatabaseSettings {
  readonly dataDir: string;
  /** For each database server. */
  readonly maxConnections: number;
  /** How many tenants' clients are cached. */
  readonly maxClients: number;
  readonly statementTimeout: number;
  /** A shorter limit for SQLite's statements, which block the process while they run. */
  readonly sqliteTimeout: number;
  readonly transactionTimeout: number;
}

/** What is cached and open at one moment, for metrics and the admin API. */
export interface DatabaseStats {
  /** How many tenants' clients are cached. */
  readonly clients: number;
  /** This count and the next are totals since the process started. */
  readonly clientsBuilt: number;
  readonly clientsEvicted: number;
  /** How many handles on database files are open. */
  readonly openFiles: number;
  /** `server` is `host:port`. `used` counts connections that are busy, opening or closing, and not the idle ones. */
  readonly servers: readonly (PoolStats & { readonly server: string })[];
}

/**
 * The entry to the database layer: one object through which a process reaches every tenant's database, with a bound on
 * the clients that it caches and the connections that it opens. Requests use `session`; provisioning, migrations and
 * backups use `maintain`.
 *
 * A session's read goes from `TenantSession` (sessions/) to the tenant's cached `TenantClient` (clients/), which has
 * checked that the database is the tenant's own, and on to a `Connection` from the engine's `DataSource` (engines/). A
 * write takes the same way inside a transaction, which `UnitsOfWork` (units/) commits. A call on `db` is first compiled
 * to SQL by the Prisma client that all tenants share (prisma/).
 */
export class Databases {
  /**
   * Set this to migrate tenants on first access. It is called when a session finds that its database lacks migrations,
   * and the database is then checked again. Without it, such a session throws TENANT_UNAVAILABLE.
   */
  onBehind: ((placement: Placement) => Promise<unknown>) | undefined;

  readonly #drivers: Record<Provider, Driver>;
  readonly #prisma: Record<Provider, SharedPrisma>;
  readonly #clients: ClientCache;
  readonly #tracker = new UnitTracker();
  readonly #forSessions: Record<Provider, SessionDependencies>;

  constructor({ project, settings, log }: { project: Project; settings: DatabaseSettings; log: Log }) {
    const { dataDir, maxConnections, maxClients, statementTimeout, transactionTimeout } = settings;
    const options: DriverOptions = {
      subject: "The tenant's database",
      dataDir,
      log,
      maxConnections,
      maxClients,
      statementTimeout,
      blockingTimeout: settings.sqliteTimeout,
      transactionTimeout,
      models: project.models,
    };
    this.#drivers = perProvider((provider) => engines[provider].createDriver(options));
    this.#prisma = perProvider((provider) => new SharedPrisma(project, provider));
    this.#clients = new ClientCache(maxClients, (placement) => {
      const provider = providerOf(placement.databaseUrl);
      return new TenantClient({
        placement,
        provider,
        project,
        source: this.#dataSource(placement),
        prisma: this.#prisma[provider],
        log,
        onBehind: () => this.onBehind?.(placement),
      });
    });
    this.#forSessions = perProvider((provider) => ({
      log,
      transactionTimeout,
      tracker: this.#tracker,
      clients: this.#clients,
      prisma: this.#prisma[provider],
      createDb: dbFactory(project, this.#prisma[provider]),
    }));
  }

  /** Makes a session for one request. It opens nothing until its first statement. The caller must close it. */
  session(placement: Placement): Session {
    return new TenantSession(placement, this.#forSessions[providerOf(placement.databaseUrl)]);
  }

  /**
   * Runs `work` on one connection, which counts against the same limit as those of requests. The database must exist.
   * Unlike a session, this does not check whose database it is, or whether it has been migrated.
   */
  async maintain<Result>(placement: Placement, work: (db: Maintenance) => Promise<Result>): Promise<Result> {
    const connection = await this.#dataSource(placement).acquire('maintenance', this.#tracker.holdsConnection);
    const db = new Maintenance(providerOf(placement.databaseUrl), connection);
    try {
      return await this.#tracker.runHoldingConnection(() => work(db));
    } finally {
      await db.end();
      connection.release();
    }
  }

  /** Creates the file, database or schema. Resolves to false if it was there already. */
  async create(url: string): Promise<boolean> {
    return this.#dataSource({ id: '', databaseUrl: url }).create();
  }

  /** Whether the file, database or schema is there. */
  async exists(url: string): Promise<boolean> {
    return this.#dataSource({ id: '', databaseUrl: url }).exists();
  }

  /** Destroys the file, database or schema, if it is there. */
  async drop(url: string): Promise<void> {
    await this.#dataSource({ id: '', databaseUrl: url }).drop();
  }

  /**
   * Drops the tenant's cached client. Sessions that are using it can finish; the next one checks the database afresh.
   */
  retire(tenantId: string): void {
    this.#clients.retire(tenantId);
  }

  stats(): DatabaseStats {
    const poolsOf = (providers: Provider[]) => providers.flatMap((provider) => [...this.#drivers[provider].stats()]);
    // An engine with no rules for servers keeps its tenants in files, and its pool holds handles on them.
    const files = poolsOf(PROVIDERS.filter((provider) => !engines[provider].servers));
    const servers = poolsOf(PROVIDERS.filter((provider) => engines[provider].servers));
    return {
      ...this.#clients.stats(),
      openFiles: files.reduce((sum, [, { used, idle }]) => sum + used + idle, 0),
      servers: servers.map(([server, stats]) => ({ server, ...stats })),
    };
  }

  /** Closes every connection. What is still open is rolled back, and any later use throws. */
  async close(): Promise<void> {
    this.#clients.clear();
    await Promise.all([...Object.values(this.#drivers), ...Object.values(this.#prisma)].map((part) => part.close()));
  }

  #dataSource({ id, databaseUrl }: Placement): DataSource {
    return this.#drivers[providerOf(databaseUrl)].dataSource(databaseUrl, id);
  }
}
