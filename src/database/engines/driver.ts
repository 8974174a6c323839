// The connection side of an engine. A `Driver` gives a `DataSource` for each placement, which lends `Connection`s.

import type { IsolationLevel, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { Log } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { PoolStats } from '../pool/pool.js';
import type { Sql, SqlValue, ExecutedStatement } from '../session.js';

/** Prisma writes one schema name into every PostgreSQL statement. A connection swaps this one for its tenant's. */
export const SCHEMA_PLACEHOLDER = '_rowhouse_tenant_schema_';

/** From the weakest. */
export const ISOLATION_LEVELS: readonly IsolationLevel[] = [
  'READ UNCOMMITTED',
  'READ COMMITTED',
  'REPEATABLE READ',
  'SERIALIZABLE',
];

/** What the triggers of a fenced database raise. */
export const FENCED = 'rowhouse_fenced';

/** A `read` holds its connection for one call. The others hold it while other code runs. */
export type Purpose = 'read' | 'write' | 'maintenance';

export interface DriverOptions {
  /** How errors name the database: "The catalog". */
  readonly subject: string;
  readonly dataDir: string;
  readonly log: Log;
  /** For each server, or of open files. */
  readonly maxConnections: number;
  /** How many tenants' clients are cached. An engine of files keeps no more than that many open. Absent for the catalog. */
  readonly maxClients?: number;
  /** One owner uses it, and so may take every connection. */
  readonly soleOwner?: boolean;
  readonly statementTimeout: number;
  /** A shorter one for a statement that stops the process while it runs, as SQLite's do. */
  readonly blockingTimeout?: number;
  readonly transactionTimeout: number;
  readonly models?: ReadonlyMap<string, Model>;
}

export interface Driver {
  /** `owner` is whose turn it is when connections are short. It opens nothing. */
  dataSource(url: string, owner: string): DataSource;
  /** By server. */
  stats(): Map<string, PoolStats>;
  close(): Promise<void>;
}

/** One placement. */
export interface DataSource {
  /** `holding` says that the caller already holds a connection, and so must not queue behind those who wait for it. */
  acquire(purpose: Purpose, holding?: boolean): Promise<Connection>;
  /** Closes the connections that only this placement uses, once they are idle. */
  disconnect(): Promise<void>;
  exists(): Promise<boolean>;
  /** False if it was there already. */
  create(): Promise<boolean>;
  drop(): Promise<void>;
}

/** A leased connection. It runs one call at a time. */
export interface Connection {
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  /** The same for all leases of one socket, where the next socket may lead to another database of the same name. */
  readonly socket?: object | undefined;
  query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }>;
  readText(sql: string, values: readonly SqlValue[]): Promise<string | null>;
  script(sql: string): Promise<void>;
  prismaQuery(query: SqlQuery): Promise<SqlResultSet>;
  prismaExecute(query: SqlQuery): Promise<number>;
  /** Returns an app's raw statement as it may run here, or refuses it. */
  admitRaw(sql: string): Promise<string>;
  begin(isolation?: IsolationLevel): Promise<void>;
  /** Whether the open transaction is at least this well isolated. */
  isolates(isolation: IsolationLevel): boolean;
  /** A savepoint command, which may travel with the next statement. */
  defer(sql: string): void;
  commit(): Promise<void>;
  lock(name: string): Promise<void>;
  maintenance(): MaintenanceCommands;
  /** Rolls back what is open, and gives the connection back. */
  release(): void;
}

/** Part of a migration: statements that share a transaction, or one that cannot be in any. */
export interface Segment {
  readonly statements: readonly string[];
  readonly transactional: boolean;
}

export interface MigrationPlan {
  /** Harmless and repeatable, and committed before the rest. */
  readonly preparation: readonly string[];
  readonly segments: readonly Segment[];
  /** What a rehearsal runs, in its one transaction. */
  readonly rehearsal: readonly string[];
}

/** The engine's part of `Maintenance`. */
export interface MaintenanceCommands {
  readonly historyTable: string;
  /** SQL for the present time, as Prisma records it. */
  readonly now: string;
  tables(): Promise<string[]>;
  hasTable(name: string): Promise<boolean>;
  size(): Promise<number>;
  /** These two run inside a transaction. */
  fence(tables: readonly string[]): Promise<void>;
  unfence(): Promise<void>;
  isFenced(): Promise<boolean>;
  /** Keeps other runners waiting while `work` runs, where the engine can do so outside a transaction. */
  exclusively<Result>(work: () => Promise<Result>): Promise<Result>;
  plan(script: string): Promise<MigrationPlan>;
  /** A transaction that excludes other runners, set up for `statements`. Unless `keep`, it is rolled back. */
  transaction<Result>(statements: readonly string[], keep: boolean, work: () => Promise<Result>): Promise<Result>;
  /** Runs a segment, and checks the constraints that it put off. `resumed` says that a crash may have cut it short. */
  run(segment: Segment, resumed?: boolean): Promise<void>;
  /** Whether a rehearsal failed only because it commits nothing. */
  needsCommit(error: unknown): boolean;
}

/** What processes that share a store use to agree. */
export interface Coordinator {
  /** Whether notifications can reach another process. */
  readonly shared: boolean;
  /** Resolves to a function that stops it. Notifications sent while the connection was down are lost. */
  listen(channel: string, listener: (payload: string) => void, onReconnect?: () => void): Promise<() => void>;
  /** Tells the listeners of every process, through `sql`. It is called only if `shared`. */
  notify(sql: Pick<Sql, 'rows'>, channel: string, payload: string): Promise<void>;
  tryLock(name: string): Promise<{ lost: AbortSignal; release(): Promise<void> } | undefined>;
  close(): Promise<void>;
}
