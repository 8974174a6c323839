import type { Migration } from '../../project/project.js';
import type { Connection, MigrationPlan } from '../engines/driver.js';
import { appliedMigrations } from './history.js';
import { isTransactional, pendingSteps, reasonOf, type MigrationStep } from './steps.js';

/**
 * Tries the migrations on the real database, in one transaction that is then rolled back, and returns a step for each.
 * It stops at the first that fails or cannot be tried.
 */
export async function rehearseMigrations(connection: Connection, pending: readonly Migration[]) {
  const commands = connection.maintenance();
  // A script that the engine refuses is reported in its place below, after the migrations before it have been tried.
  const plans: (MigrationPlan | { refusal: unknown })[] = [];
  for (const { sql } of pending) plans.push(await commands.plan(sql).catch((refusal: unknown) => ({ refusal })));
  const statements = plans.flatMap((plan) => ('refusal' in plan ? [] : plan.rehearsal));

  const steps: MigrationStep[] = [];
  await commands.transaction(statements, false, async () => {
    // Another process may have applied some of them since the caller read the history.
    const history = await appliedMigrations(connection);
    for (const [index, plan] of plans.entries()) {
      const { name } = pending[index] as Migration;
      const started = performance.now();
      const transactional = 'refusal' in plan || isTransactional(plan);
      const end = (outcome: MigrationStep['outcome'], detail?: { error: string }) =>
        void steps.push({ name, outcome, transactional, milliseconds: performance.now() - started, ...detail });

      const recorded = history.filter((row) => row.name === name);
      if (recorded.some(({ finished }) => finished)) {
        end('skipped');
        continue;
      }
      if (recorded.length > 0) {
        end('unrehearsed', { error: 'It was interrupted, and a deploy will resume it.' });
        return;
      }
      if ('refusal' in plan) {
        end('failed', { error: reasonOf(plan.refusal) });
        return;
      }
      try {
        await commands.run({ statements: plan.rehearsal, transactional: true });
        end('rehearsed');
      } catch (error) {
        if (!commands.needsCommit(error)) {
          end('failed', { error: reasonOf(error) });
          return;
        }
        end('unrehearsed', { error: `It can be tried only once what comes before it has been committed.` });
        return;
      }
    }
  });
  return [...steps, ...pendingSteps(pending.slice(steps.length))];
}
