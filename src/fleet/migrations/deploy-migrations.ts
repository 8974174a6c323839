import { badInput } from '../../catalog/input-errors.js';
import type { RunOutcome, RunResult } from '../../catalog/run-entry.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { checkConcurrency } from '../runs/in-parallel.js';
import { recordRun } from '../runs/record-run.js';
import type { Conclusion, RunOptions } from '../runs/run.js';
import { selectTenants } from '../runs/select-tenants.js';
import { Rollout } from './rollout.js';

export interface DeployInput {
  /** How many tenants to migrate before the rest. If one of them fails, the run stops. The default is 1. */
  readonly canary?: number | null | undefined;
  readonly concurrency?: number | null | undefined;
  /** Tries the pending migrations on every tenant's data, and rolls them back. */
  readonly rehearse?: boolean | null | undefined;
  /** The default is every active and suspended tenant. */
  readonly slugs?: readonly string[] | null | undefined;
}

export interface DeployReport extends Conclusion {
  readonly runId: string;
  /** In order of slug. */
  readonly results: readonly RunResult[];
}

/** How a deploy's summary counts each outcome, as in "3 migrated, 1 failed". */
const WORDS: Record<RunOutcome, string> = {
  MIGRATED: 'migrated',
  REHEARSED: 'would migrate',
  UNREHEARSED: 'rehearsed only in part',
  UP_TO_DATE: 'up to date',
  FAILED: 'failed',
  SKIPPED: 'not tried',
};

/**
 * Applies the app's pending migrations to many tenants, as a run. A tenant that fails is reported in the results, and
 * does not make this throw.
 *
 * What is pending is decided from each database's own migration history, under that database's lock. The catalog only
 * records the outcome. So a deploy can be killed, repeated, or run by two processes at once.
 */
export async function deployMigrations(
  fleet: Fleet,
  input: DeployInput,
  options: RunOptions = {},
): Promise<DeployReport> {
  const concurrency = checkConcurrency(input.concurrency);
  const canary = input.canary ?? 1;
  if (!Number.isInteger(canary) || canary < 0)
    throw badInput('canary', `The canaries must be 0 or more, not ${canary}.`);
  const tenants = await selectTenants(fleet, input.slugs, ['ACTIVE', 'SUSPENDED']);
  const tenant = input.slugs?.length === 1 ? tenants[0] : undefined;

  return recordRun(fleet, { kind: input.rehearse ? 'REHEARSAL' : 'DEPLOY', tenant }, options, async (run) => {
    const rollout = new Rollout(fleet, run, tenants, concurrency);
    const stopped = input.rehearse ? await rollout.rehearse() : await rollout.deploy(canary);
    const { results, edited } = rollout;

    const count = (outcome: string) => results.filter((result) => result.outcome === outcome).length;
    const counts = Object.entries(WORDS).flatMap(([outcome, words]) =>
      count(outcome) ? `${count(outcome)} ${words}` : [],
    );
    const message = [stopped, counts.length > 0 ? `Tenants: ${counts.join(', ')}.` : 'There are no tenants.']
      .join(' ')
      .trim();
    const status = count('FAILED') ? 'FAILED' : count('SKIPPED') ? 'CANCELLED' : 'SUCCEEDED';
    await audit(fleet, input.rehearse ? 'migrations.rehearsed' : 'migrations.deployed', tenant, {
      run: run.id,
      status,
      message,
    });
    const warnings = edited.map((name) => `${name} was edited after it was applied. It is not applied again.`);
    return { status, message, warnings, results } as const;
  });
}
