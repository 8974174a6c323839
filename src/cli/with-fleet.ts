import type { Fleet } from '../fleet/fleet.js';
import type { Runtime } from '../runtime/runtime.js';

/** Runs a command on the app in the current folder, and closes everything afterwards. */
export async function withFleet<Result>(work: (fleet: Fleet, runtime: Runtime) => Promise<Result>): Promise<Result> {
  // Loaded on use, so that `--help` and wrong usage answer at once.
  const { openRuntime } = await import('../runtime/runtime.js');
  const runtime = await openRuntime({}, await import('../index.js'));
  try {
    return await work({ ...runtime.fleet, actor: 'cli' }, runtime);
  } finally {
    await runtime.close();
  }
}
