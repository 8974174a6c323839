// `_prisma_migrations`, kept as Prisma Migrate keeps it.

import { randomUUID } from 'node:crypto';
import type { Migration } from '../../project/project.js';
import type { Connection } from '../engines/driver.js';

export const HISTORY_TABLE = '_prisma_migrations';

const SELECT = `SELECT migration_name, checksum, logs, applied_steps_count,
  CASE WHEN finished_at IS NULL THEN 0 ELSE 1 END AS finished FROM ${HISTORY_TABLE} WHERE rolled_back_at IS NULL`;
const UNFINISHED = 'migration_name = $1 AND finished_at IS NULL AND rolled_back_at IS NULL';

/** A row of `_prisma_migrations` that has not been marked as rolled back. */
export interface AppliedMigration {
  readonly name: string;
  readonly checksum: string;
  /** False if it stopped half way. */
  readonly finished: boolean;
  /** Why it stopped, if it must be resolved before the next deploy. A deploy resumes one that has no error. */
  readonly error: string | undefined;
}

export interface MigrationProgress extends AppliedMigration {
  /** How many of its segments have been applied, while it is unfinished. */
  readonly steps: number;
}

/** In order of name, whatever the database's collation. The table must exist. */
export async function readHistory(connection: Connection): Promise<AppliedMigration[]> {
  const { rows } = await connection.query(SELECT, []);
  return rows.map(toApplied).sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
}

/** The names of those that have finished, read as one value since a long history is slow to read by the row. */
export async function readFinishedNames(connection: Connection): Promise<string[]> {
  // A name is a folder's, and so holds no slash.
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

/** One migration's row. */
export class HistoryEntry {
  readonly #connection: Connection;
  readonly #migration: Migration;
  readonly #now: string;

  constructor(connection: Connection, migration: Migration) {
    this.#connection = connection;
    this.#migration = migration;
    this.#now = connection.maintenance().now;
  }

  async read(): Promise<MigrationProgress | undefined> {
    const sql = `${SELECT} AND migration_name = $1 ORDER BY finished DESC`;
    const [row] = (await this.#connection.query(sql, [this.#migration.name])).rows;
    return row && { ...toApplied(row), steps: Number(row.applied_steps_count) };
  }

  async start(): Promise<void> {
    await this.#insert('NULL');
  }

  async markApplied(): Promise<void> {
    await this.#insert(this.#now);
  }

  /** It never goes back, even if a slower runner reports later. */
  async advance(steps: number): Promise<void> {
    await this.#update(`applied_steps_count = ${steps}`, `AND applied_steps_count < ${steps}`);
  }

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
