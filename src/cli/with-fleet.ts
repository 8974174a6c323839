import type { Fleet } from '../fleet/fleet.js';
import type { Runtime } from '../runtime/runtime.js';

/**
 * Opens the app in the current folder and its catalog, runs a command's `work`, and closes everything afterwards. The
 * audit log records what `work` does under the actor `cli`.
 */
export async function withFleet<Result>(work: (fleet: Fleet, runtime: Runtime) => Promise<Result>): Promise<Result> {
  // The runtime is slow to load, so it is imported only here. That lets `--help` and wrong usage answer at once.
  const { openRuntime } = await import('../runtime/runtime.js');
  const runtime = await openRuntime({}, await import('../index.js'));
  try {
    return await work({ ...runtime.fleet, actor: 'cli' }, runtime);
  } finally {
    await runtime.close();
  }
}
