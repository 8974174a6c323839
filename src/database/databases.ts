import type { Log } from '../project/context.js';
import { PROVIDERS, type Provider } from '../project/model.js';
import type { Project } from '../project/project.js';
import type { PoolStats } from './pool/pool.js';
import { ClientCache } from './clients/client-cache.js';
import { providerOf } from './connection-string.js';
import type { DataSource, Driver, DriverOptions } from './engines/driver.js';
import { Maintenance } from './maintenance/maintenance.js';
import { SharedPrisma } from './prisma/shared-prisma.js';
import type { Placement, Session } from './session.js';
import { TenantClient } from './clients/tenant-client.js';
import { TenantSession, type SessionParts } from './sessions/tenant-session.js';
import { UnitContext } from './units/unit-tracker.js';
import { engines } from './engines/registry.js';
import { perProvider } from '../project/providers.js';

export interface DatabaseSettings {
  readonly dataDir: string;
  readonly maxConnections: number;
  readonly maxClients: number;
  readonly statementTimeout: number;
  readonly sqliteTimeout: number;
  readonly transactionTimeout: number;
}

export interface DatabaseStats {
  /** Cached now. */
  readonly clients: number;
  /** Since the start. */
  readonly clientsBuilt: number;
  readonly clientsEvicted: number;
  /** SQLite handles. */
  readonly openFiles: number;
  /** `server` is `host:port`. `used` counts connections that are busy, opening or closing, and not the idle ones. */
  readonly servers: readonly (PoolStats & { readonly server: string })[];
}

/** Every tenant's database, behind bounded clients and connections. */
export class Databases {
  /** Called in place of answering TENANT_UNAVAILABLE when a tenant lacks migrations. It is checked again afterwards. */
  onBehind: ((placement: Placement) => Promise<unknown>) | undefined;

  readonly #drivers: Record<Provider, Driver>;
  readonly #prisma: Record<Provider, SharedPrisma>;
  readonly #clients: ClientCache;
  readonly #parts: SessionParts;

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
        source: this.#source(placement),
        prisma: this.#prisma[provider],
        log,
        onBehind: () => this.onBehind?.(placement),
      });
    });
    this.#parts = { log, transactionTimeout, clients: this.#clients, context: new UnitContext() };
  }

  /** Opens nothing until its first statement. The caller must close it. */
  session(placement: Placement): Session {
    const provider = providerOf(placement.databaseUrl);
    return new TenantSession(placement, this.#prisma[provider], this.#parts);
  }

  /** Runs `work` on one connection from the budget. The database must exist, and need not carry a marker. */
  async maintain<Result>(placement: Placement, work: (db: Maintenance) => Promise<Result>): Promise<Result> {
    const { context } = this.#parts;
    const connection = await this.#source(placement).acquire('maintenance', context.holding);
    const db = new Maintenance(providerOf(placement.databaseUrl), connection);
    try {
      return await context.hold(() => work(db));
    } finally {
      await db.end();
      connection.release();
    }
  }

  /** Creates the file, database or schema. Resolves to false if it was there already. */
  async create(url: string): Promise<boolean> {
    return this.#source({ id: '', databaseUrl: url }).create();
  }

  async exists(url: string): Promise<boolean> {
    return this.#source({ id: '', databaseUrl: url }).exists();
  }

  /** Destroys the file, database or schema, if it is there. */
  async drop(url: string): Promise<void> {
    await this.#source({ id: '', databaseUrl: url }).drop();
  }

  /** Forgets the tenant's client. Sessions that use it finish first; the next one checks the database afresh. */
  retire(tenantId: string): void {
    this.#clients.retire(tenantId);
  }

  stats(): DatabaseStats {
    const poolsOf = (providers: Provider[]) => providers.flatMap((provider) => [...this.#drivers[provider].stats()]);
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

  #source({ id, databaseUrl }: Placement): DataSource {
    return this.#drivers[providerOf(databaseUrl)].dataSource(databaseUrl, id);
  }
}
