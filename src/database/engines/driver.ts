// The connection side of an engine: the interfaces that a new engine implements in order to run statements.
//
//   Driver       pools the connections to all of the engine's databases
//   DataSource   stands for one database, and hands out its connections
//   Connection   runs statements and transactions, for one user at a time
//
// `MaintenanceCommands` adds what migrations and moves need, and `Coordinator` what the catalog needs.
//
// Errors follow one rule throughout. If the database rejects a statement, throw Prisma's `DriverAdapterError` with the
// fitting `kind`, such as `UniqueConstraintViolation` or `TableDoesNotExist`, and with the database's `originalCode`
// and `originalMessage`. If the database is unreachable, busy, out of time or fenced, throw a `RowhouseError` with the
// code TENANT_UNAVAILABLE. A unit of work that meets the second kind can never commit.

import type { IsolationLevel, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { Log } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { PoolStats } from '../pool/pool.js';
import type { ExecutedStatement, Sql, SqlValue } from '../session.js';

/**
 * The schema name for an engine to give Prisma, if Prisma qualifies that engine's tables with one. All tenants share
 * one Prisma client, which writes this name into every statement, and the connection replaces it with its tenant's
 * schema.
 */
export const SCHEMA_PLACEHOLDER = '_rowhouse_tenant_schema_';

/** The isolation levels of SQL, from the weakest to the strongest. */
export const ISOLATION_LEVELS: readonly IsolationLevel[] = [
  'READ UNCOMMITTED',
  'READ COMMITTED',
  'REPEATABLE READ',
  'SERIALIZABLE',
];

/** The message with which a fenced database refuses a write. See `MaintenanceCommands.fence`. */
export const FENCED = 'rowhouse_fenced';

/**
 * Why a connection is wanted, which tells how long it will be held and under what limits.
 *
 * - `read`: for a statement or two outside any transaction. It is released without waiting for anything else.
 * - `write`: for a transaction. It is held while the app's code runs, and that code may ask for another connection.
 * - `maintenance`: for migrations, backups and the like. It may be held for long, its statements have no timeout, and
 *   no setting that they change may reach the connection's next user.
 */
export type Purpose = 'read' | 'write' | 'maintenance';

/** What `Engine.createDriver` is given. Times are in milliseconds. */
export interface DriverOptions {
  /** The words with which error messages begin: "The catalog" or "The tenant's database". */
  readonly subject: string;
  /** The folder against which a relative file path in a connection string is resolved. */
  readonly dataDir: string;
  /** For failures that no caller can be told of, such as one while a connection is closed. */
  readonly log: Log;
  /** The most connections to open to each server. For an engine of files without `maxClients`, the most open files. */
  readonly maxConnections: number;
  /**
   * How many tenants' clients are cached. An engine of files derives its limit on open files from this. Absent for the
   * catalog.
   */
  readonly maxClients?: number;
  /** True for the catalog, which has the driver to itself. It may take every connection, and not only a fair share. */
  readonly soleOwner?: boolean;
  /** How long one statement may run, except in maintenance. */
  readonly statementTimeout: number;
  /** A shorter limit, for an engine whose statements block the whole process while they run, as SQLite's do. */
  readonly blockingTimeout?: number;
  /** How long a transaction may stay open. Units of work enforce it; an engine can use it to bound its own waits. */
  readonly transactionTimeout: number;
  /** The app's models, by name. Absent for the catalog, on which Prisma never runs. */
  readonly models?: ReadonlyMap<string, Model>;
}

/**
 * Opens and pools the connections to every database on one engine. The tenants share one, and the catalog has its own.
 */
export interface Driver {
  /**
   * Makes the data source for a connection string. It opens nothing, and should be small, since every cached tenant
   * keeps one. `owner` is the tenant's id, or a fixed name where there is no tenant. When connections are scarce, they
   * are shared out fairly between owners.
   */
  dataSource(url: string, owner: string): DataSource;
  /** The state of each pool, by the server's `host:port`. An engine of files has one entry, under any name. */
  stats(): Map<string, PoolStats>;
  /** Closes every connection, even those in use, which rolls back their transactions. Any later use throws. */
  close(): Promise<void>;
}

/** One placement: a file, a database on a server, or a schema in such a database. */
export interface DataSource {
  /**
   * Waits for a connection, which the caller must release. It never creates the database.
   *
   * `holding` says that the calling code already holds another connection. It must then be served ahead of the queue,
   * or it would wait behind callers who are themselves waiting for the connection that it holds.
   */
  acquire(purpose: Purpose, holding?: boolean): Promise<Connection>;
  /**
   * Closes the connections that only this placement uses, each as soon as it is idle. `acquire` still works afterwards.
   */
  disconnect(): Promise<void>;
  /** Whether the file, database or schema is there. */
  exists(): Promise<boolean>;
  /** Creates the file, database or schema, with no tables. Resolves to false if it was there already. */
  create(): Promise<boolean>;
  /** Destroys the file, database or schema with all of its data. It does nothing if there is none. */
  drop(): Promise<void>;
}

/**
 * A connection to one placement, from `DataSource.acquire` until `release`. Its user makes one call at a time. A table
 * name without a schema must mean this placement's table, even if the socket also serves other tenants.
 */
export interface Connection {
  /** Set by the connection's user, for tracing. Call it after each statement, whether that succeeded or failed. */
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  /**
   * An object that is the same for all connections that use one socket. Give it if a new socket could reach a different
   * database under the same name. The tenant's client then checks whose database it is once on each socket.
   */
  readonly socket?: object | undefined;
  /**
   * Runs one statement of Rowhouse's own, with parameters and results as `Sql` describes them. `count` is the number of
   * rows that it changed or returned.
   */
  query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }>;
  /**
   * Runs a read and returns the first column of its first row, or null if there is none. Every generated query comes
   * through here, so keep a bounded number of these statements prepared.
   */
  readText(sql: string, values: readonly SqlValue[]): Promise<string | null>;
  /**
   * Runs one or more statements that have no parameters, as they are written. The script `ROLLBACK` ends the
   * transaction that `begin` opened, and is harmless if there is none.
   */
  script(sql: string): Promise<void>;
  /** Runs a statement that came through Prisma, and returns its rows as a driver adapter's `queryRaw` does. */
  prismaQuery(query: SqlQuery): Promise<SqlResultSet>;
  /**
   * Runs a statement that came through Prisma, and returns how many rows it changed, as an adapter's `executeRaw` does.
   */
  prismaExecute(query: SqlQuery): Promise<number>;
  /**
   * Checks an app's raw statement, just before it is passed to `prismaQuery` or `prismaExecute`, and returns the text
   * to run. It throws for a statement that could leave the tenant's placement or take control of the transaction.
   */
  admitRaw(sql: string): Promise<string>;
  /** Opens a transaction that is at least as well isolated as asked. `BEGIN` may be sent with the first statement. */
  begin(isolation?: IsolationLevel): Promise<void>;
  /** Whether the open transaction is at least this well isolated. */
  isolates(isolation: IsolationLevel): boolean;
  /**
   * Runs `SAVEPOINT`, `RELEASE` or `ROLLBACK TO`, either now or together with the next statement, which saves a round
   * trip. It does not throw. If the command fails, the next statement or the commit must fail.
   */
  defer(sql: string): void;
  /** Commits the open transaction. It must reject unless the writes are stored, even if an earlier error was caught. */
  commit(): Promise<void>;
  /** Waits for a lock on `name` in this placement, which excludes other processes too, until the transaction ends. */
  lock(name: string): Promise<void>;
  /** The commands for migrating and fencing, which run on this connection. */
  maintenance(): MaintenanceCommands;
  /** Rolls back whatever has not been committed, and gives the connection back to its pool. It does not throw. */
  release(): void;
}

/** A part of a migration: either statements that share a transaction, or one statement that cannot run in any. */
export interface Segment {
  readonly statements: readonly string[];
  /** False for a statement such as `CREATE INDEX CONCURRENTLY` or `VACUUM`. */
  readonly transactional: boolean;
}

/** How an engine will run one migration's script. */
export interface MigrationPlan {
  /**
   * Statements to commit before the rest, such as adding an enum value. They must be harmless alone, and repeatable.
   */
  readonly preparation: readonly string[];
  /** The rest, in order. Most migrations are one transactional segment, and so apply whole or not at all. */
  readonly segments: readonly Segment[];
  /** What a rehearsal runs in place of all the above, in one transaction that is then rolled back. */
  readonly rehearsal: readonly string[];
}

/**
 * The steps of migrating, measuring and fencing a database that differ between engines. `Maintenance` puts them
 * together. A "runner" is any process that applies migrations, and several may try the same database at once.
 */
export interface MaintenanceCommands {
  /** The statement that creates `_prisma_migrations` if it is missing, exactly as Prisma Migrate would. */
  readonly historyTable: string;
  /** An SQL expression for the present time, in the form that Prisma Migrate stores in that table. */
  readonly now: string;
  /** The names of the placement's tables in order, including Prisma's and Rowhouse's but not the engine's own. */
  tables(): Promise<string[]>;
  /** Whether the placement has this table. Unlike a failing `SELECT`, asking does not spoil an open transaction. */
  hasTable(name: string): Promise<boolean>;
  /** How much room the placement takes, in bytes. */
  size(): Promise<number>;
  /**
   * Makes the database itself refuse every write to these tables, from any process, with the message `FENCED`. A tenant
   * is fenced while it is moved or restored, so that no write is acknowledged and then left behind. It waits for the
   * writes that are under way, and can be repeated. It is called inside `transaction`.
   */
  fence(tables: readonly string[]): Promise<void>;
  /** Lets writes through again. It does nothing if there is no fence. It is called inside `transaction`. */
  unfence(): Promise<void>;
  /** Whether `fence` is in force. */
  isFenced(): Promise<boolean>;
  /**
   * Wraps all the transactions of one deploy, and keeps other runners waiting until `work` ends. An engine that cannot
   * hold a lock outside a transaction may just call `work`, since `transaction` excludes them too.
   */
  exclusively<Result>(work: () => Promise<Result>): Promise<Result>;
  /**
   * Divides a migration's script into the parts to run, without changing anything. It rejects a script that it refuses.
   */
  plan(script: string): Promise<MigrationPlan>;
  /**
   * Runs `work` in a transaction that excludes other runners. It commits if `keep` is true and `work` resolves, and
   * otherwise rolls back. It does not run `statements`: they are the migration's statements that `work` will run, in
   * case the engine has to prepare for them before `BEGIN`, as SQLite must in order to turn foreign keys off.
   */
  transaction<Result>(statements: readonly string[], keep: boolean, work: () => Promise<Result>): Promise<Result>;
  /**
   * Runs a segment, and then checks the constraints that it has deferred. A transactional one is run inside
   * `transaction`. For any other, `resumed` says that a runner that crashed may already have done some or all of it.
   */
  run(segment: Segment, resumed?: boolean): Promise<void>;
  /**
   * Whether a rehearsal met this error only because what came before was not committed, as a real deploy would have.
   */
  needsCommit(error: unknown): boolean;
}

/** Locks and notifications between the processes that share a catalog. */
export interface Coordinator {
  /** Whether notifications can reach another process. If not, `listen` does nothing and `notify` is never called. */
  readonly shared: boolean;
  /**
   * Calls `listener` for each notification on a channel, and resolves to a function that stops that. Notifications that
   * are sent while the connection is down are lost, so `onReconnect` is called when it is back.
   */
  listen(channel: string, listener: (payload: string) => void, onReconnect?: () => void): Promise<() => void>;
  /** Sends a notification to the listeners of every process, by running a statement on `sql`. */
  notify(sql: Pick<Sql, 'rows'>, channel: string, payload: string): Promise<void>;
  /**
   * Takes a lock without waiting, or resolves to undefined if any process holds it, even this one. The lock must come
   * free when its process dies. `lost` aborts if the lock goes before `release` is called, as when its connection
   * breaks.
   */
  tryLock(name: string): Promise<{ lost: AbortSignal; release(): Promise<void> } | undefined>;
  /** Stops listening, and gives up every lock. */
  close(): Promise<void>;
}
