import type { RunEntry } from '../../catalog/run-entry.js';
import { RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';

/** The run with this id, whichever process carries it out. Throws NOT_FOUND if there is none. */
export async function findRun({ catalog }: Fleet, id: string): Promise<RunEntry> {
  const [run] = await catalog.runs.list({ id, first: 1 });
  if (run) return run;
  throw new RowhouseError('NOT_FOUND', 'There is no run with that id.', { extensions: { field: 'id' } });
}

/** Asks the process that carries out a run to stop at its next safe point. It does not wait for that to happen. */
export async function cancelRun(fleet: Fleet, id: string): Promise<RunEntry> {
  await fleet.catalog.runs.requestCancel(id);
  return findRun(fleet, id);
}
