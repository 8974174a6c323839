import type { Fleet } from '../fleet/fleet.js';
import { findRun } from '../fleet/runs/run-history.js';
import type { Run, RunOptions } from '../fleet/runs/run.js';

export interface BackgroundArg {
  readonly background?: boolean | null;
}

/**
 * Carries out a long operation for a mutation. In the background it resolves as soon as the input is accepted, with no
 * report; a later failure is then told by the run's own record.
 */
export async function startRun<Report extends { readonly runId: string }>(
  fleet: Fleet,
  { background }: BackgroundArg,
  operation: (options: RunOptions) => Promise<Report>,
): Promise<{ run: Run; report?: Report }> {
  if (background) {
    const id = await new Promise<string>((onStart, refuse) => void operation({ onStart }).catch(refuse));
    return { run: await findRun(fleet, id) };
  }
  const report = await operation({});
  return { run: await findRun(fleet, report.runId), report };
}
