import type { Provider } from '../../project/model.js';
import type { Migration } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import { ConnectionSql } from '../engines/connection-sql.js';
import type { Connection, MaintenanceCommands } from '../engines/driver.js';
import type { AppliedMigration } from '../migrate/history.js';
import type { MigrationStep } from '../migrate/steps.js';
import { appliedMigrations, migrate, markMigration, type MigrateOptions } from '../migrate/migrate.js';
import { Mutex } from '../mutex.js';
import type { Sql, SqlValue } from '../session.js';
import { checkFormat, MARKER_TABLE, readMarker, writeMarker } from './marker.js';

export class Maintenance implements Sql {
  readonly provider: Provider;
  readonly #connection: Connection;
  readonly #sql: ConnectionSql;
  readonly #upkeep: MaintenanceCommands;
  readonly #turns = new Mutex();
  #ended = false;

  constructor(provider: Provider, connection: Connection) {
    this.provider = provider;
    this.#connection = connection;
    this.#sql = new ConnectionSql(provider, connection);
    this.#upkeep = connection.maintenance();
  }

  rows<Result = Row>(sql: string, values?: readonly SqlValue[]): Promise<Result[]> {
    return this.#inTurn(() => this.#sql.rows<Result>(sql, values));
  }

  execute(sql: string, values?: readonly SqlValue[]): Promise<number> {
    return this.#inTurn(() => this.#sql.execute(sql, values));
  }

  script(sql: string): Promise<void> {
    return this.#inTurn(() => this.#sql.script(sql));
  }

  /** It keeps no turn, since the calls inside it need theirs. */
  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.#inTurn(() => Promise.resolve());
    return this.#sql.unit(work);
  }

  readMarker(): Promise<string | undefined> {
    return this.#inTurn(async () => (await readMarker(this.#connection)).tenantId);
  }

  writeMarker(tenantId: string, { replace = false } = {}): Promise<void> {
    return this.#alone(() => writeMarker(this.#connection, tenantId, replace));
  }

  releaseMarker(): Promise<void> {
    return this.#alone(async () => {
      if (await this.#upkeep.hasTable(MARKER_TABLE))
        await this.#sql.execute(`UPDATE ${MARKER_TABLE} SET tenant_id = NULL`);
    });
  }

  appliedMigrations(): Promise<AppliedMigration[]> {
    return this.#inTurn(() => appliedMigrations(this.#connection));
  }

  migrate(migrations: readonly Migration[], options: MigrateOptions = {}): Promise<MigrationStep[]> {
    return this.#inTurn(async () => {
      checkFormat(await readMarker(this.#connection));
      return migrate(this.#connection, migrations, options);
    });
  }

  resolveMigration(migration: Migration, as: 'applied' | 'rolled-back'): Promise<void> {
    return this.#inTurn(() => markMigration(this.#connection, migration, as));
  }

  /** The history of migrations is fenced too, so a deploy cannot change a database that is being copied. */
  fence(): Promise<void> {
    return this.#alone(async () => {
      const tables = await this.#upkeep.tables();
      await this.#upkeep.fence(tables.filter((table) => table !== MARKER_TABLE));
    });
  }

  unfence(): Promise<void> {
    return this.#alone(() => this.#upkeep.unfence());
  }

  isFenced(): Promise<boolean> {
    return this.#inTurn(() => this.#upkeep.isFenced());
  }

  tables(): Promise<string[]> {
    return this.#inTurn(() => this.#upkeep.tables());
  }

  size(): Promise<number> {
    return this.#inTurn(() => this.#upkeep.size());
  }

  /** Waits for the calls that have been made. Any later one throws, since the connection is then someone else's. */
  end(): Promise<void> {
    this.#ended = true;
    return this.#turns.drain();
  }

  /** In a transaction that excludes migration runners. */
  #alone(work: () => Promise<void>): Promise<void> {
    return this.#inTurn(() => this.#upkeep.transaction([], true, work));
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#ended)
      return Promise.reject(new Error('This maintenance has ended. Await every call inside `maintain`.'));
    return this.#turns.run(work);
  }
}
