import type { Context } from '../../project/context.js';
import { apiStateOf } from '../execute/api-state.js';

/**
 * Postpones a delete until GraphQL has resolved its field's selection. `deleteOrder { lines { … } }` must show the
 * order's lines, which would be gone if the delete ran first.
 */
export function deferDelete(context: Context, remove: () => Promise<void>): void {
  apiStateOf(context).deferredDelete = remove;
}

/**
 * Runs the delete that the last mutation field deferred, if there is one. It is called before each root field of a
 * mutation (schema/guard-fields.ts) and before the commit (execute/executor.ts).
 */
export function runDeferredDelete(context: Context): Promise<void> | undefined {
  const state = apiStateOf(context);
  const remove = state.deferredDelete;
  state.deferredDelete = undefined;
  return remove?.();
}
