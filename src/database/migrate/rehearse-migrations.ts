import type { Migration } from '../../project/project.js';
import type { Connection, MigrationPlan } from '../engines/driver.js';
import { HISTORY_TABLE, readHistory } from './history.js';
import { isTransactional, pendingSteps, reasonOf, type MigrationStep } from './steps.js';

/** Tries the migrations in one transaction, which is rolled back. */
export async function rehearseMigrations(connection: Connection, pending: readonly Migration[]) {
  const upkeep = connection.maintenance();
  const plans: (MigrationPlan | { refusal: unknown })[] = [];
  for (const { sql } of pending) plans.push(await upkeep.plan(sql).catch((refusal: unknown) => ({ refusal })));
  const statements = plans.flatMap((plan) => ('refusal' in plan ? [] : plan.rehearsal));

  const steps: MigrationStep[] = [];
  await upkeep.transaction(statements, false, async () => {
    const history = (await upkeep.hasTable(HISTORY_TABLE)) ? await readHistory(connection) : [];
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
        await upkeep.run({ statements: plan.rehearsal, transactional: true });
        end('rehearsed');
      } catch (error) {
        if (!upkeep.needsCommit(error)) {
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
