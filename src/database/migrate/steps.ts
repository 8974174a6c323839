import { messageOf } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { MigrationPlan } from '../engines/driver.js';
import type { AppliedMigration } from './history.js';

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

export function isTransactional({ segments }: MigrationPlan): boolean {
  return segments.length <= 1 && segments.every(({ transactional }) => transactional);
}

/** The database's own words, where it gave any. */
export function reasonOf(error: unknown): string {
  return (error as { cause?: { originalMessage?: string } } | undefined)?.cause?.originalMessage ?? messageOf(error);
}

export function pendingSteps(migrations: readonly Migration[]): MigrationStep[] {
  return migrations.map(({ name }) => ({ name, outcome: 'pending', transactional: true, milliseconds: 0 }));
}

/** The step for a migration that failed half way in an earlier run. */
export function unresolvedStep({ name, error }: Pick<AppliedMigration, 'name' | 'error'>): MigrationStep {
  const advice = 'Finish or undo it by hand, then record which with `rowhouse migrate resolve`.';
  const message = `It stopped half way: ${(error ?? '').trim().replace(/\.$/, '')}. ${advice}`;
  return { name, outcome: 'failed', transactional: false, milliseconds: 0, error: message, unresolved: true };
}
