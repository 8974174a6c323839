import type { Log } from '../project/context.js';
import type { Provider } from '../project/model.js';
import type { Project } from '../project/project.js';
import type { PoolStats } from './pool/pool.js';
import { ClientCache } from './clients/client-cache.js';
import { providerOf } from './connection-string.js';
import type { Driver, DataSource } from './engines/driver.js';
import type { Maintenance } from './migrate/maintenance.js';
import { PlacementMaintenance } from './migrate/placement-maintenance.js';
import { PostgresDriver } from './engines/postgres/postgres-driver.js';
import { SharedPrisma } from './prisma/shared-prisma.js';
import type { Placement, Session } from './session.js';
import { maxOpenFiles } from './engines/sqlite/max-open-files.js';
import { SqliteDriver } from './engines/sqlite/sqlite-driver.js';
import { TenantClient } from './clients/tenant-client.js';
import { TenantSession, type SessionParts } from './clients/tenant-session.js';
import { UnitContext } from './units/unit-context.js';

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

  readonly #engines: Record<Provider, Driver>;
  readonly #prisma: Record<Provider, SharedPrisma>;
  readonly #clients: ClientCache;
  readonly #parts: SessionParts;

  constructor({ project, settings, log }: { project: Project; settings: DatabaseSettings; log: Log }) {
    const { dataDir, maxConnections, maxClients, statementTimeout, transactionTimeout } = settings;
    const subject = "The tenant's database";
    const options = { subject, dataDir, log, statementTimeout, transactionTimeout, models: project.models };
    this.#engines = {
      sqlite: new SqliteDriver({
        ...options,
        maxConnections: maxOpenFiles(maxClients),
        blockingTimeout: settings.sqliteTimeout,
      }),
      postgresql: new PostgresDriver({ ...options, maxConnections }),
    };
    this.#prisma = { sqlite: new SharedPrisma(project, 'sqlite'), postgresql: new SharedPrisma(project, 'postgresql') };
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
    return new TenantSession(placement, this.#engines[provider], this.#prisma[provider], this.#parts);
  }

  /** Runs `work` on one connection from the budget. The database must exist, and need not carry a marker. */
  async maintain<Result>(placement: Placement, work: (db: Maintenance) => Promise<Result>): Promise<Result> {
    const { context } = this.#parts;
    const connection = await this.#source(placement).acquire('maintenance', context.holding);
    const db = new PlacementMaintenance(providerOf(placement.databaseUrl), connection);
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
    const files = [...this.#engines.sqlite.stats().values()];
    return {
      ...this.#clients.stats(),
      openFiles: files.reduce((sum, { used, idle }) => sum + used + idle, 0),
      servers: [...this.#engines.postgresql.stats()].map(([server, stats]) => ({ server, ...stats })),
    };
  }

  /** Closes every connection. What is still open is rolled back, and any later use throws. */
  async close(): Promise<void> {
    this.#clients.clear();
    await Promise.all([...Object.values(this.#engines), ...Object.values(this.#prisma)].map((part) => part.close()));
  }

  #source({ id, databaseUrl }: Placement): DataSource {
    return this.#engines[providerOf(databaseUrl)].dataSource(databaseUrl, id);
  }
}
