import type { Context } from '../../project/context.js';
import { apiStateOf } from '../execute/api-state.js';

/** Leaves a write until its field has been answered, so that a deleted row is shown with what belonged to it. */
export function deferDelete(context: Context, remove: () => Promise<void>): void {
  apiStateOf(context).deferredDelete = remove;
}

/** Runs the write that the last field deferred, if any. It is due before the next root field, and before the commit. */
export function runDeferredDelete(context: Context): Promise<void> | undefined {
  const state = apiStateOf(context);
  const remove = state.deferredDelete;
  state.deferredDelete = undefined;
  return remove?.();
}
