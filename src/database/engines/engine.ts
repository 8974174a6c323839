// Everything that differs between database engines. Each engine's folder exports one `Engine`, and `registry.ts` lists
// them. Code outside those folders asks an `Engine` what it can do, and never compares a provider's name.

import type { ConnectionInfo, Provider as AdapterProvider } from '@prisma/driver-adapter-utils';
import type { ErrorCode } from '../../errors.js';
import type { Log } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Migration } from '../../project/project.js';
import type { AdaptedSchema } from '../../project/schema/adapt-schema.js';
import type { Maintenance } from '../maintenance/maintenance.js';
import type { ValueLimits } from '../prisma/long-lists.js';
import type { Dialect } from '../sql/dialect.js';
import type { Syntax } from '../sql/tokens.js';
import type { CellCodecs } from '../transfer/cell-codec.js';
import type { BulkTables } from '../transfer/tables.js';
import type { Connection, Coordinator, Driver, DriverOptions } from './driver.js';

export interface Engine {
  /** How to read its connection strings. */
  readonly urls: UrlRules;
  /** Absent for an engine whose databases are files. */
  readonly servers: ServerRules | undefined;
  /** How to read SQL that someone else wrote: an app's raw queries and its migrations. */
  readonly syntax: Syntax;
  /** How to write the SQL of the generated API. */
  readonly dialect: Dialect;
  readonly prisma: PrismaSupport;
  readonly transfer: TransferSupport;

  /** Makes the object that opens and pools connections. It opens none yet. */
  createDriver(options: DriverOptions): Driver;
  /** Makes the locks and notifications of the processes that share the catalog at `url`. */
  createCoordinator(url: string, options: { dataDir: string; log: Log }): Coordinator;
  /**
   * The SQL that takes a database from the end of `history` to `schema`, for `rowhouse migrate new`. It is empty if the
   * two agree. `shadowServer` is where the user wants the history to be replayed, if the engine needs a server for that.
   */
  diffSchema(schema: AdaptedSchema, history: readonly Migration[], shadowServer?: string): Promise<string>;
  /** What to tell a caller about one of this engine's errors that Prisma has no kind for. Nothing for any other error. */
  explainError(code: string, message: string): { code: ErrorCode; message: string } | undefined;
}

/** The ways in which a tenant's data can be placed. The catalog stores these names, and the admin API shows them. */
export type PlacementKind = 'SQLITE_FILE' | 'POSTGRES_DATABASE' | 'POSTGRES_SCHEMA';

/** Where a connection string points. */
export interface DatabaseLocation {
  readonly placement: PlacementKind;
  /** The same text for every spelling of the connection string. It holds no credentials, and the catalog stores it. */
  readonly location: string;
  /** `host:port`, or null for a file. */
  readonly server: string | null;
}

/**
 * How an engine reads and makes its connection strings. A method that finds one malformed throws BAD_USER_INPUT, for
 * the field `databaseUrl`.
 */
export interface UrlRules {
  /** Matches the start of this engine's connection strings. */
  readonly scheme: RegExp;
  /**
   * What a user can do instead if the app has no migrations for this engine, such as "keep tenants in SQLite files". It
   * ends that error's message.
   */
  readonly alternative: string;
  placementOf(url: string): PlacementKind;
  locate(url: string, dataDir: string): DatabaseLocation;
  /**
   * Checks a connection string that a person gave for a tenant, without connecting, and returns the form to store.
   * `fromCli` says that the person is at a terminal on this machine, and so may name any of its files.
   */
  check(url: string, options: { dataDir: string; fromCli: boolean }): string;
  /** A connection string for a new placement called `name`, of the same kind as `url` and on the same server. */
  beside(url: string, name: string): string;
}

/** For an engine that runs on servers, which an admin can add for new tenants to be placed on. */
export interface ServerRules {
  addressOf(url: string): ServerAddress;
  /** A connection string for a new placement called `name`, on the server that `serverUrl` names. */
  place(serverUrl: string, name: string): string;
  /** Asks a server what `rowhouse doctor` reports of it. */
  inspect(db: Pick<Maintenance, 'rows'>): Promise<ServerFacts>;
}

export interface ServerAddress {
  /** `host:port`, spelled one way for one server. */
  readonly server: string;
  readonly database: string;
  /** Absent when the connection string names a whole database. It is `*` for a server that gives each tenant a schema. */
  readonly schema: string | undefined;
}

export interface ServerFacts {
  readonly version: string;
  /** How many connections it accepts from users who are not superusers. */
  readonly connections: number;
  /** Whether a commit has reached the disk by the time it is acknowledged. */
  readonly durable: boolean;
  /** What the connected user is allowed to do. */
  readonly createsDatabases: boolean;
  readonly createsSchemas: boolean;
}

/** What is needed to run Prisma's statements on this engine's connections. */
export interface PrismaSupport {
  /** What Prisma's driver adapters call the engine. */
  readonly adapterProvider: AdapterProvider;
  readonly connectionInfo: Omit<ConnectionInfo, 'maxBindValues'>;
  readonly valueLimits: ValueLimits;
  /** Whether a raw `SELECT` calls a function that could write. */
  mayWriteThroughFunction(sql: string): boolean;
  /** Runs after each of Prisma's `INSERT` statements, on the same connection. */
  readonly afterInsert: ((connection: Connection, model: Model, insert: string) => Promise<void>) | undefined;
}

/** What is needed to copy whole databases: backups, restores, clones and moves. */
export interface TransferSupport {
  /**
   * Whether a column holds only values of its declared type. If not, a copy to another engine converts each value by
   * the type of the column that receives it.
   */
  readonly enforcesTypes: boolean;
  readonly codecs: CellCodecs;
  /** Runs `work` on the tables of the database at `url`, which `db` is connected to. */
  withTables<Result>(
    db: Maintenance,
    url: string,
    dataDir: string,
    work: (tables: BulkTables) => Promise<Result>,
  ): Promise<Result>;
}

/** The message that every engine's `explainError` gives when a CHECK constraint fails. */
export const CHECK_FAILED = "A value breaks one of the database's checks.";
