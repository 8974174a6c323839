import type { Provider } from '../../project/model.js';
import type { Migration } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import { ConnectionSql } from '../engines/connection-sql.js';
import type { Connection, MaintenanceCommands } from '../engines/driver.js';
import { appliedMigrations, type AppliedMigration } from '../migrate/history.js';
import { migrate, recordResolution, type MigrateOptions } from '../migrate/migrate.js';
import type { MigrationStep } from '../migrate/steps.js';
import { Mutex } from '../mutex.js';
import type { Sql, SqlValue } from '../session.js';
import { checkFormat, MARKER_TABLE, readMarker, releaseMarker, writeMarker } from './marker.js';

/**
 * What the callback of `Databases.maintain` is given: one connection to one placement, on which to claim, migrate,
 * fence or copy it. Unlike a session, it does not check whose database that is, and its statements have no timeout.
 *
 * Calls run one after another, each to its end, so that no statement lands in the middle of a migration. A transaction
 * that `script` leaves open is rolled back when the callback ends.
 */
export class Maintenance implements Sql {
  readonly provider: Provider;
  readonly #connection: Connection;
  readonly #sql: ConnectionSql;
  readonly #commands: MaintenanceCommands;
  readonly #mutex = new Mutex();
  #ended = false;

  constructor(provider: Provider, connection: Connection) {
    this.provider = provider;
    this.#connection = connection;
    this.#sql = new ConnectionSql(provider, connection);
    this.#commands = connection.maintenance();
  }

  rows<Result = Row>(sql: string, values?: readonly SqlValue[]): Promise<Result[]> {
    return this.#enqueue(() => this.#sql.rows<Result>(sql, values));
  }

  execute(sql: string, values?: readonly SqlValue[]): Promise<number> {
    return this.#enqueue(() => this.#sql.execute(sql, values));
  }

  /** Runs one or more statements that have no parameters, as they are written. */
  script(sql: string): Promise<void> {
    return this.#enqueue(() => this.#sql.script(sql));
  }

  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    // This waits for earlier calls, but does not hold the mutex during `work`, whose own calls need it.
    await this.#enqueue(() => Promise.resolve());
    return this.#sql.unit(work);
  }

  /** The id of the tenant that the database belongs to, if any. */
  readMarker(): Promise<string | undefined> {
    return this.#enqueue(async () => (await readMarker(this.#connection)).tenantId);
  }

  /**
   * Installs or upgrades Rowhouse's own tables, and marks the database as this tenant's. If it is another tenant's,
   * that is a CONFLICT, unless `replace` is set.
   */
  writeMarker(tenantId: string, { replace = false } = {}): Promise<void> {
    return this.#enqueueTransaction(() => writeMarker(this.#connection, tenantId, replace));
  }

  /** Marks the database as no tenant's. All of its data stays. */
  releaseMarker(): Promise<void> {
    return this.#enqueueTransaction(() => releaseMarker(this.#connection));
  }

  /** The database's history of migrations, in order of name. */
  appliedMigrations(): Promise<AppliedMigration[]> {
    return this.#enqueue(() => appliedMigrations(this.#connection));
  }

  /**
   * Applies those of `migrations` that the database lacks, and returns a step for each of them. A migration that fails
   * does not throw: its step says that it failed, and those after it are `pending`.
   */
  migrate(migrations: readonly Migration[], options: MigrateOptions = {}): Promise<MigrationStep[]> {
    return this.#enqueue(async () => {
      checkFormat(await readMarker(this.#connection));
      return migrate(this.#connection, migrations, options);
    });
  }

  /** As `prisma migrate resolve`: records that an operator has finished or undone the migration by hand. */
  resolveMigration(migration: Migration, as: 'applied' | 'rolled-back'): Promise<void> {
    return this.#enqueue(() => recordResolution(this.#connection, migration, as));
  }

  /**
   * Waits for the writes that are under way, and then makes the database itself refuse every write, from any process.
   * It can be repeated. The history of migrations is fenced too, so a deploy cannot change a database that is being
   * copied.
   */
  fence(): Promise<void> {
    return this.#enqueueTransaction(async () => {
      const tables = await this.#commands.tables();
      await this.#commands.fence(tables.filter((table) => table !== MARKER_TABLE));
    });
  }

  /** Lets a fenced database take writes again. */
  unfence(): Promise<void> {
    return this.#enqueueTransaction(() => this.#commands.unfence());
  }

  isFenced(): Promise<boolean> {
    return this.#enqueue(() => this.#commands.isFenced());
  }

  /** The names of the placement's tables, including Prisma's and Rowhouse's. */
  tables(): Promise<string[]> {
    return this.#enqueue(() => this.#commands.tables());
  }

  /** How much room the placement takes, in bytes. */
  size(): Promise<number> {
    return this.#enqueue(() => this.#commands.size());
  }

  /**
   * Called by `Databases.maintain` before it releases the connection. It waits for the calls that have been made. Any
   * later call throws, since the connection may by then be serving someone else.
   */
  end(): Promise<void> {
    this.#ended = true;
    return this.#mutex.drain();
  }

  /** Runs `work` in a transaction during which no process can migrate the database. */
  #enqueueTransaction(work: () => Promise<void>): Promise<void> {
    return this.#enqueue(() => this.#commands.transaction([], true, work));
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#ended) {
      return Promise.reject(new Error('This maintenance has ended. Await every call inside `maintain`.'));
    }
    return this.#mutex.run(work);
  }
}
