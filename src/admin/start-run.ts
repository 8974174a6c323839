import type { RunEntry } from '../catalog/run-entry.js';
import type { Fleet } from '../fleet/fleet.js';
import { findRun } from '../fleet/runs/find-run.js';
import type { RunOptions } from '../fleet/runs/run.js';

export interface BackgroundArg {
  readonly background?: boolean | null;
}

/**
 * Carries out a long operation for a mutation, and returns its run. With `background`, it resolves as soon as the
 * operation has accepted its input, and has no `report`. A later failure then shows only in the run's status.
 */
export async function startRun<Report extends { readonly runId: string }>(
  fleet: Fleet,
  { background }: BackgroundArg,
  operation: (options: RunOptions) => Promise<Report>,
): Promise<{ run: RunEntry; report?: Report }> {
  if (background) {
    const id = await new Promise<string>((onStart, refuse) => void operation({ onStart }).catch(refuse));
    return { run: await findRun(fleet, id) };
  }
  const report = await operation({});
  return { run: await findRun(fleet, report.runId), report };
}
