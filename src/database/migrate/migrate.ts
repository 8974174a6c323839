import { setImmediate } from 'node:timers/promises';
import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Connection } from '../engines/driver.js';
import { applyMigration } from './apply-migration.js';
import { appliedMigrations, HistoryEntry } from './history.js';
import { rehearseMigrations } from './rehearse-migrations.js';
import { pendingSteps, unresolvedStep, type MigrationStep } from './steps.js';

export interface MigrateOptions {
  /** Only tries the migrations, in one transaction that is then rolled back. */
  readonly rehearse?: boolean;
}

/**
 * Applies the migrations that a database lacks, in order, and stops at the first that fails. It applies none while an
 * earlier failure is unresolved. Several processes may call it on one database at once.
 */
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

  const commands = connection.maintenance();
  return commands.exclusively(async () => {
    if (history.length === 0) await commands.transaction([], true, () => connection.script(commands.historyTable));
    const steps: MigrationStep[] = [];
    for (const migration of pending) {
      // SQLite's statements are synchronous, so without this a long history would keep the process from serving
      // requests.
      await setImmediate();
      const step = await applyMigration(connection, migration);
      steps.push(step);
      if (step.outcome === 'failed') break;
    }
    return [...steps, ...pendingSteps(pending.slice(steps.length))];
  });
}

/**
 * Records that an operator has finished or undone a migration by hand. As in `prisma migrate resolve`, the unfinished
 * row is marked as rolled back in both cases, and `applied` then adds a finished row.
 */
export function recordResolution(connection: Connection, migration: Migration, as: 'applied' | 'rolled-back') {
  const commands = connection.maintenance();
  const entry = new HistoryEntry(connection, migration);
  const refuse = (why: string) => new RowhouseError('CONFLICT', `The migration ${migration.name} ${why}`);
  return commands.exclusively(() =>
    commands.transaction([], true, async () => {
      await connection.script(commands.historyTable);
      const progress = await entry.read();
      if (progress?.finished) throw refuse('is already recorded as applied.');
      if (!progress && as === 'rolled-back') throw refuse('has not stopped half way, so there is nothing to resolve.');
      await entry.markRolledBack();
      if (as === 'applied') await entry.markApplied();
    }),
  );
}
