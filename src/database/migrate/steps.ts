import { messageOf } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { MigrationPlan } from '../engines/driver.js';
import type { AppliedMigration } from './history.js';

/** What became of one migration when a database was migrated, or when that was rehearsed. */
export interface MigrationStep {
  readonly name: string;
  /**
   * - `skipped`: another process applied it in the meantime.
   * - `unrehearsed`: a rehearsal cannot try it, because it needs earlier statements to have been committed, or because
   *   it is already partly applied.
   * - `pending`: it was not tried, because an earlier migration failed or could not be rehearsed.
   */
  readonly outcome: 'applied' | 'rehearsed' | 'skipped' | 'failed' | 'unrehearsed' | 'pending';
  /** False if it cannot run in one transaction. */
  readonly transactional: boolean;
  readonly milliseconds: number;
  /** Why it is `failed` or `unrehearsed`. */
  readonly error?: string;
  /** True if it failed with a part already committed. It then blocks deploys until `resolveMigration` is called. */
  readonly unresolved?: boolean;
}

/** Whether a migration runs in one transaction, and so applies whole or not at all. */
export function isTransactional({ segments }: MigrationPlan): boolean {
  return segments.length <= 1 && segments.every(({ transactional }) => transactional);
}

/** The message of an error, in the database's own words if it came from the database. */
export function reasonOf(error: unknown): string {
  return (error as { cause?: { originalMessage?: string } } | undefined)?.cause?.originalMessage ?? messageOf(error);
}

/** The steps for migrations that were not tried. */
export function pendingSteps(migrations: readonly Migration[]): MigrationStep[] {
  return migrations.map(({ name }) => ({ name, outcome: 'pending', transactional: true, milliseconds: 0 }));
}

/** The step for a migration that has failed with a part already committed, which an operator must resolve. */
export function unresolvedStep({ name, error }: Pick<AppliedMigration, 'name' | 'error'>): MigrationStep {
  const advice = 'Finish or undo it by hand, then record which with `rowhouse migrate resolve`.';
  const message = `It stopped half way: ${(error ?? '').trim().replace(/\.$/, '')}. ${advice}`;
  return { name, outcome: 'failed', transactional: false, milliseconds: 0, error: message, unresolved: true };
}
