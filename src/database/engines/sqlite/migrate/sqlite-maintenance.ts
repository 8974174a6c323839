import { quote } from '../../../sql/dialect.js';
import { FENCED, type Connection, type MigrationPlan, type Segment, type MaintenanceCommands } from '../../driver.js';
import { planSqliteMigration, relaxesForeignKeys, turnsForeignKeysOff } from './plan-migration.js';
import { sqliteCodeOf } from '../connection/sqlite-errors.js';
import { syncPath } from '../sync-path.js';

/** As Prisma Migrate creates it. */
const HISTORY_TABLE = `CREATE TABLE IF NOT EXISTS "_prisma_migrations" (
    "id"                    TEXT PRIMARY KEY NOT NULL,
    "checksum"              TEXT NOT NULL,
    "finished_at"           DATETIME,
    "migration_name"        TEXT NOT NULL,
    "logs"                  TEXT,
    "rolled_back_at"        DATETIME,
    "started_at"            DATETIME NOT NULL DEFAULT current_timestamp,
    "applied_steps_count"   INTEGER UNSIGNED NOT NULL DEFAULT 0
)`;

export const FIND_FENCE = `SELECT name FROM sqlite_schema WHERE type = 'trigger' AND name GLOB '_rowhouse_fence_*'`;

/** Rows were left without their parent. `borrowed` says that it was another migration that turned the keys off. */
class BrokenKeys extends Error {
  readonly borrowed: boolean;

  constructor(reference: string, borrowed: boolean) {
    super(
      `FOREIGN KEY constraint failed: rows of ${reference} that do not exist. ` +
        'Deletes do not cascade in a migration that rebuilds a table, so give them a migration of their own.',
    );
    this.borrowed = borrowed;
  }
}

export class SqliteMaintenance implements MaintenanceCommands {
  readonly historyTable = HISTORY_TABLE;
  readonly now = `CAST(unixepoch('subsec') * 1000 AS INTEGER)`;
  readonly #connection: Connection;
  readonly #explain: (error: unknown) => unknown;
  #keysOff = false;

  constructor(connection: Connection, explain: (error: unknown) => unknown) {
    this.#connection = connection;
    this.#explain = explain;
  }

  tables(): Promise<string[]> {
    return this.#column(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY 1`);
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.#column(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name = $1`, name)).length > 0;
  }

  async size(): Promise<number> {
    return Number(await this.#column('SELECT page_count * page_size FROM pragma_page_count, pragma_page_size'));
  }

  async fence(tables: readonly string[]): Promise<void> {
    const ordinary = await this.#column(`SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table'`);
    for (const table of tables.filter((name) => ordinary.includes(name))) {
      for (const event of ['insert', 'update', 'delete']) {
        await this.#connection.script(
          `CREATE TRIGGER IF NOT EXISTS ${quote(`_rowhouse_fence_${event}_${table}`)} BEFORE ${event} ON ${quote(table)}
           BEGIN SELECT RAISE(ABORT, '${FENCED}'); END`,
        );
      }
    }
  }

  async unfence(): Promise<void> {
    for (const name of await this.#column(FIND_FENCE)) await this.#connection.script(`DROP TRIGGER ${quote(name)}`);
  }

  async isFenced(): Promise<boolean> {
    return (await this.#column(`${FIND_FENCE} LIMIT 1`)).length > 0;
  }

  /**
   * SQLite's only lock is a transaction's. What runs outside one, such as VACUUM, is safe to run twice. The log is
   * synced once, at the end: a power cut before that can lose only whole migrations, of which nobody has been told.
   */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    const [file = ''] = await this.#column(`SELECT file FROM pragma_database_list WHERE name = 'main'`);
    await this.#connection.script('PRAGMA synchronous = NORMAL');
    const result = await work().finally(() => this.#connection.script('PRAGMA synchronous = FULL'));
    // SQLite takes no lock on the log, so opening it here drops none.
    await syncPath(`${file}-wal`, 'file').catch((error: unknown) => {
      // There is no log if the file could not even be switched to one.
      if (sqliteCodeOf(error) !== 'ENOENT') throw this.#explain(error);
    });
    return result;
  }

  plan(script: string): Promise<MigrationPlan> {
    return Promise.resolve(script).then(planSqliteMigration);
  }

  /** `PRAGMA foreign_keys` is ignored inside a transaction, and a table rebuild's DROP would then delete child rows. */
  async transaction<Result>(statements: readonly string[], keep: boolean, work: () => Promise<Result>) {
    const connection = this.#connection;
    this.#keysOff = statements.some(turnsForeignKeysOff);
    await connection.script(`PRAGMA foreign_keys = ${this.#keysOff ? 'OFF' : 'ON'}`);
    try {
      await connection.begin();
      const result = await work();
      if (keep) await connection.commit();
      return result;
    } finally {
      await connection.script('ROLLBACK');
      if (this.#keysOff) await connection.script('PRAGMA foreign_keys = ON');
      this.#keysOff = false;
    }
  }

  /** Rows that had no parent before are not the migration's fault. */
  async run({ statements }: Segment): Promise<void> {
    const relaxed = statements.some(relaxesForeignKeys);
    const before = this.#keysOff || relaxed ? await this.#orphans().catch(() => new Map<string, number>()) : undefined;
    for (const statement of statements) await this.#connection.script(statement);
    if (!before) return;
    for (const [reference, count] of await this.#orphans()) {
      if (count > (before.get(reference) ?? 0)) throw new BrokenKeys(reference, !relaxed);
    }
  }

  needsCommit(error: unknown): boolean {
    return error instanceof BrokenKeys && error.borrowed;
  }

  async #orphans(): Promise<Map<string, number>> {
    const { rows } = await this.#connection.query(
      `SELECT "table" || ' refer to rows of ' || parent AS reference, count(*) AS count
       FROM pragma_foreign_key_check GROUP BY 1`,
      [],
    );
    return new Map(rows.map(({ reference, count }) => [reference as string, count as number]));
  }

  async #column(sql: string, ...values: string[]): Promise<string[]> {
    return (await this.#connection.query(sql, values)).rows.map((row) => Object.values(row)[0] as string);
  }
}
