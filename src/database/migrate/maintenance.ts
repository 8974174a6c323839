import type { Migration } from '../../project/project.js';
import type { Sql } from '../session.js';

/** A row of `_prisma_migrations` that has not been marked as rolled back. */
export interface AppliedMigration {
  readonly name: string;
  readonly checksum: string;
  /** False if it stopped half way. */
  readonly finished: boolean;
  /** Why it stopped, if it must be resolved before the next deploy. A deploy resumes one that has no error. */
  readonly error: string | undefined;
}

export interface MigrationStep {
  readonly name: string;
  /**
   * `skipped`: another runner applied it meanwhile. `unrehearsed`: it can be tried only after an earlier part has been
   * committed. `pending`: not tried, because of the step before.
   */
  readonly outcome: 'applied' | 'rehearsed' | 'skipped' | 'failed' | 'unrehearsed' | 'pending';
  /** False if it cannot run in one transaction. */
  readonly transactional: boolean;
  readonly milliseconds: number;
  /** Why it is `failed` or `unrehearsed`. */
  readonly error?: string;
  /** It failed half way, and blocks deploys until `resolveMigration` is called. */
  readonly unresolved?: boolean;
}

export interface MigrateOptions {
  /** Tries them in one transaction, then rolls it back. */
  readonly rehearse?: boolean;
}

/**
 * One connection to one placement, with no marker check and no statement timeout. Calls run in turn. A transaction
 * that `script` leaves open is rolled back when the work ends.
 */
export interface Maintenance extends Sql {
  /** The id of the tenant that the database belongs to, if any. */
  readMarker(): Promise<string | undefined>;
  /** Installs Rowhouse's own tables and claims the database. Another tenant's is a CONFLICT, unless `replace` is set. */
  writeMarker(tenantId: string, options?: { replace?: boolean }): Promise<void>;
  /** Gives up the claim and keeps all data. */
  releaseMarker(): Promise<void>;
  /** In order of name. */
  appliedMigrations(): Promise<AppliedMigration[]>;
  /** Applies those that are missing, and returns a step for each of them. A failing migration is a step, not a throw. */
  migrate(migrations: readonly Migration[], options?: MigrateOptions): Promise<MigrationStep[]>;
  /** As `prisma migrate resolve`: records that an operator has finished or undone the migration by hand. */
  resolveMigration(migration: Migration, as: 'applied' | 'rolled-back'): Promise<void>;
  /** Waits for the writers in flight, then makes the database itself refuse every write. It can be repeated. */
  fence(): Promise<void>;
  unfence(): Promise<void>;
  isFenced(): Promise<boolean>;
  /** The names of its tables, Prisma's and Rowhouse's included. */
  tables(): Promise<string[]>;
  /** In bytes. */
  size(): Promise<number>;
  /** Runs statements that have no parameters, as written. */
  script(sql: string): Promise<void>;
}
