// Reads and writes `_prisma_migrations`, the table in which a database records its migrations. The rows are as Prisma
// Migrate writes them, so that either tool can carry on from the other.

import { randomUUID } from 'node:crypto';
import type { Migration } from '../../project/project.js';
import type { Connection } from '../engines/driver.js';

const HISTORY_TABLE = '_prisma_migrations';

const SELECT = `SELECT migration_name, checksum, logs, applied_steps_count,
  CASE WHEN finished_at IS NULL THEN 0 ELSE 1 END AS finished FROM ${HISTORY_TABLE} WHERE rolled_back_at IS NULL`;
const UNFINISHED = 'migration_name = $1 AND finished_at IS NULL AND rolled_back_at IS NULL';

/** A row of `_prisma_migrations` that has not been marked as rolled back. */
export interface AppliedMigration {
  readonly name: string;
  readonly checksum: string;
  /** False if it stopped half way. */
  readonly finished: boolean;
  /**
   * Why it stopped, if one of its statements failed. An operator must then resolve it before the next deploy. An
   * unfinished migration with no error was only interrupted, and the next deploy resumes it.
   */
  readonly error: string | undefined;
}

/** A migration's row, with how far it has got. */
export interface MigrationProgress extends AppliedMigration {
  /** How many of its segments have been applied, while it is unfinished. */
  readonly steps: number;
}

/**
 * The database's history, which is empty if it has no such table. It is sorted by name here, so no collation affects
 * it.
 */
export async function appliedMigrations(connection: Connection): Promise<AppliedMigration[]> {
  if (!(await connection.maintenance().hasTable(HISTORY_TABLE))) return [];
  const { rows } = await connection.query(SELECT, []);
  return rows.map(toApplied).sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
}

/**
 * The names of the migrations that have finished. A tenant's first request waits for this, and a long history is slow
 * to read row by row, so the names are read as one value. It throws if there is no such table.
 */
export async function readFinishedNames(connection: Connection): Promise<string[]> {
  // A migration's name is the name of its folder, and so cannot hold a slash.
  const sql = `SELECT string_agg(migration_name, '/') AS names FROM ${HISTORY_TABLE}
    WHERE finished_at IS NOT NULL AND rolled_back_at IS NULL`;
  const [row] = (await connection.query(sql, [])).rows;
  return (row?.names as string | null)?.split('/') ?? [];
}

function toApplied(row: Record<string, unknown>): AppliedMigration {
  const finished = row.finished === 1;
  const error = finished ? undefined : (row.logs as string | null) || undefined;
  return { name: row.migration_name as string, checksum: row.checksum as string, finished, error };
}

/** Reads and writes one migration's row in the history. The caller provides the transaction. */
export class HistoryEntry {
  readonly #connection: Connection;
  readonly #migration: Migration;
  readonly #now: string;

  constructor(connection: Connection, migration: Migration) {
    this.#connection = connection;
    this.#migration = migration;
    this.#now = connection.maintenance().now;
  }

  /** Returns undefined if the migration has no row that counts. Among several, a finished one wins. */
  async read(): Promise<MigrationProgress | undefined> {
    const sql = `${SELECT} AND migration_name = $1 ORDER BY finished DESC`;
    const [row] = (await this.#connection.query(sql, [this.#migration.name])).rows;
    return row && { ...toApplied(row), steps: Number(row.applied_steps_count) };
  }

  /** Adds an unfinished row. */
  async start(): Promise<void> {
    await this.#insert('NULL');
  }

  /** Adds a finished row, for a migration that an operator has applied by hand. */
  async markApplied(): Promise<void> {
    await this.#insert(this.#now);
  }

  /**
   * Records how many segments have been applied. The count never falls: if one process has recorded segment 3, and a
   * slower one then reports segment 2, the next deploy must not run segment 3 again.
   */
  async advance(steps: number): Promise<void> {
    await this.#update(`applied_steps_count = ${steps}`, `AND applied_steps_count < ${steps}`);
  }

  /** Prisma Migrate counts a whole migration as one step, so that is what a finished row says. */
  async finish(): Promise<void> {
    await this.#update(`finished_at = ${this.#now}, applied_steps_count = 1`);
  }

  async fail(error: string): Promise<void> {
    const sql = `UPDATE ${HISTORY_TABLE} SET logs = $2 WHERE ${UNFINISHED}`;
    await this.#connection.query(sql, [this.#migration.name, error]);
  }

  async markRolledBack(): Promise<void> {
    await this.#update(`rolled_back_at = ${this.#now}`);
  }

  async #insert(finishedAt: string): Promise<void> {
    await this.#connection.query(
      `INSERT INTO ${HISTORY_TABLE} (id, checksum, migration_name, started_at, finished_at, applied_steps_count)
       VALUES ($1, $2, $3, ${this.#now}, ${finishedAt}, 0)`,
      [randomUUID(), this.#migration.checksum, this.#migration.name],
    );
  }

  async #update(assignments: string, condition = ''): Promise<void> {
    const sql = `UPDATE ${HISTORY_TABLE} SET ${assignments} WHERE ${UNFINISHED} ${condition}`;
    await this.#connection.query(sql, [this.#migration.name]);
  }
}
