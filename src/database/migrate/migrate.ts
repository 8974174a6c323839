import { setImmediate } from 'node:timers/promises';
import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Connection } from '../engines/driver.js';
import { applyMigration } from './apply-migration.js';
import { HISTORY_TABLE, HistoryEntry, readHistory, type AppliedMigration } from './history.js';
import { rehearseMigrations } from './rehearse-migrations.js';
import { pendingSteps, unresolvedStep, type MigrationStep } from './steps.js';

export interface MigrateOptions {
  /** Tries them in one transaction, then rolls it back. */
  readonly rehearse?: boolean;
}

export async function appliedMigrations(connection: Connection): Promise<AppliedMigration[]> {
  return (await connection.maintenance().hasTable(HISTORY_TABLE)) ? readHistory(connection) : [];
}

/** Applies the migrations that are missing, in order, and stops at the first that fails. */
export async function migrate(
  connection: Connection,
  migrations: readonly Migration[],
  { rehearse = false }: MigrateOptions,
): Promise<MigrationStep[]> {
  const history = await appliedMigrations(connection);
  const finished = new Set(history.filter((row) => row.finished).map(({ name }) => name));
  const pending = migrations.filter(({ name }) => !finished.has(name));
  if (pending.length === 0) return [];

  const failed = history.find(({ name, error }) => error !== undefined && !finished.has(name));
  if (failed) return [unresolvedStep(failed), ...pendingSteps(pending.filter(({ name }) => name !== failed.name))];
  if (rehearse) return rehearseMigrations(connection, pending);

  const upkeep = connection.maintenance();
  return upkeep.exclusively(async () => {
    if (history.length === 0) await upkeep.transaction([], true, () => connection.script(upkeep.historyTable));
    const steps: MigrationStep[] = [];
    for (const migration of pending) {
      // An embedded engine never waits for anything, and the process has requests to serve.
      await setImmediate();
      const step = await applyMigration(connection, migration);
      steps.push(step);
      if (step.outcome === 'failed') break;
    }
    return [...steps, ...pendingSteps(pending.slice(steps.length))];
  });
}

/** As `prisma migrate resolve`: the failed row is marked as rolled back, and `applied` adds a finished one. */
export function markMigration(connection: Connection, migration: Migration, as: 'applied' | 'rolled-back') {
  const upkeep = connection.maintenance();
  const entry = new HistoryEntry(connection, migration);
  const refuse = (why: string) => new RowhouseError('CONFLICT', `The migration ${migration.name} ${why}`);
  return upkeep.exclusively(() =>
    upkeep.transaction([], true, async () => {
      await connection.script(upkeep.historyTable);
      const progress = await entry.read();
      if (progress?.finished) throw refuse('is already recorded as applied.');
      if (!progress && as === 'rolled-back') throw refuse('has not stopped half way, so there is nothing to resolve.');
      await entry.markRolledBack();
      if (as === 'applied') await entry.markApplied();
    }),
  );
}
