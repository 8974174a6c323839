import { quote } from '../../../sql/dialect.js';
import { FENCED, type Connection, type MigrationPlan, type Segment, type MaintenanceCommands } from '../../driver.js';
import { sqliteCodeOf, translateSqliteError } from '../connection/sqlite-errors.js';
import { syncPath } from '../sync-path.js';
import { planSqliteMigration, relaxesForeignKeys, turnsForeignKeysOff } from './plan-migration.js';

/** The table of applied migrations, exactly as Prisma Migrate creates it. */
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

/** Selects the triggers that make up a fence, which refuses writes while a database is being moved or restored. */
export const FIND_FENCE = `SELECT name FROM sqlite_schema WHERE type = 'trigger' AND name GLOB '_rowhouse_fence_*'`;

/** A migration left rows without their parent while foreign keys were not enforced. */
class BrokenForeignKeys extends Error {
  /**
   * Whether foreign keys were off only because another migration in the same transaction turns them off, as happens in
   * a rehearsal. In a transaction of its own, this migration's deletes would cascade, and it might succeed.
   */
  readonly keysOffForAnother: boolean;

  constructor(reference: string, keysOffForAnother: boolean) {
    super(
      `FOREIGN KEY constraint failed: rows of ${reference} that do not exist. ` +
        'Deletes do not cascade in a migration that rebuilds a table, so give them a migration of their own.',
    );
    this.keysOffForAnother = keysOffForAnother;
  }
}

/** SQLite's part of running migrations, fencing a database against writes, and looking at its tables. */
export class SqliteMaintenance implements MaintenanceCommands {
  readonly historyTable = HISTORY_TABLE;
  readonly now = `CAST(unixepoch('subsec') * 1000 AS INTEGER)`;
  readonly #connection: Connection;
  /** How errors name the database. */
  readonly #subject: string;
  #foreignKeysOff = false;

  constructor(connection: Connection, subject: string) {
    this.#connection = connection;
    this.#subject = subject;
  }

  tables(): Promise<string[]> {
    return this.#firstColumn(
      `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY 1`,
    );
  }

  async hasTable(name: string): Promise<boolean> {
    return (
      (await this.#firstColumn(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name = $1`, name)).length > 0
    );
  }

  async size(): Promise<number> {
    return Number(await this.#firstColumn('SELECT page_count * page_size FROM pragma_page_count, pragma_page_size'));
  }

  async fence(tables: readonly string[]): Promise<void> {
    // A virtual table can have no trigger. The connection's `commit` refuses writes to those.
    const ordinary = await this.#firstColumn(
      `SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table'`,
    );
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
    for (const name of await this.#firstColumn(FIND_FENCE))
      await this.#connection.script(`DROP TRIGGER ${quote(name)}`);
  }

  async isFenced(): Promise<boolean> {
    return (await this.#firstColumn(`${FIND_FENCE} LIMIT 1`)).length > 0;
  }

  /**
   * Takes no lock, since SQLite's only lock is a transaction's. That is enough: what a migration runs outside a
   * transaction, such as VACUUM, is safe for two runners to repeat.
   *
   * For speed, the write-ahead log is synced once at the end, and not at each commit. A power cut before then can lose
   * only whole migrations, and nobody has yet been told that they were applied.
   */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    const [file = ''] = await this.#firstColumn(`SELECT file FROM pragma_database_list WHERE name = 'main'`);
    await this.#connection.script('PRAGMA synchronous = NORMAL');
    const result = await work().finally(() => this.#connection.script('PRAGMA synchronous = FULL'));
    // Closing a descriptor drops the process's locks on that file. That is harmless here, as SQLite never locks the
    // log.
    await syncPath(`${file}-wal`, 'file').catch((error: unknown) => {
      // There is no log if the database could not be switched to WAL mode.
      if (sqliteCodeOf(error) !== 'ENOENT') throw translateSqliteError(error, this.#subject);
    });
    return result;
  }

  plan(script: string): Promise<MigrationPlan> {
    return Promise.resolve(script).then(planSqliteMigration);
  }

  /**
   * SQLite ignores `PRAGMA foreign_keys` inside a transaction, so a migration's own request to turn them off is carried
   * out here, before BEGIN. Otherwise the DROP TABLE of a table rebuild would cascade, and delete the child rows.
   */
  async transaction<Result>(statements: readonly string[], keep: boolean, work: () => Promise<Result>) {
    const connection = this.#connection;
    this.#foreignKeysOff = statements.some(turnsForeignKeysOff);
    await connection.script(`PRAGMA foreign_keys = ${this.#foreignKeysOff ? 'OFF' : 'ON'}`);
    try {
      await connection.begin();
      const result = await work();
      if (keep) await connection.commit();
      return result;
    } finally {
      await connection.script('ROLLBACK');
      if (this.#foreignKeysOff) await connection.script('PRAGMA foreign_keys = ON');
      this.#foreignKeysOff = false;
    }
  }

  /**
   * Where SQLite is not enforcing foreign keys, this checks them itself. It counts the rows with no parent before and
   * after, since those that had none before are not the migration's fault.
   */
  async run({ statements }: Segment): Promise<void> {
    const relaxed = statements.some(relaxesForeignKeys);
    const before =
      this.#foreignKeysOff || relaxed ? await this.#countOrphans().catch(() => new Map<string, number>()) : undefined;
    for (const statement of statements) await this.#connection.script(statement);
    if (!before) return;
    for (const [reference, count] of await this.#countOrphans()) {
      if (count > (before.get(reference) ?? 0)) throw new BrokenForeignKeys(reference, !relaxed);
    }
  }

  needsCommit(error: unknown): boolean {
    return error instanceof BrokenForeignKeys && error.keysOffForAnother;
  }

  /** How many rows have no parent, for each pair of tables. The key is the phrase that the error message uses. */
  async #countOrphans(): Promise<Map<string, number>> {
    const { rows } = await this.#connection.query(
      `SELECT "table" || ' refer to rows of ' || parent AS reference, count(*) AS count
       FROM pragma_foreign_key_check GROUP BY 1`,
      [],
    );
    return new Map(rows.map(({ reference, count }) => [reference as string, count as number]));
  }

  async #firstColumn(sql: string, ...values: string[]): Promise<string[]> {
    return (await this.#connection.query(sql, values)).rows.map((row) => Object.values(row)[0] as string);
  }
}
