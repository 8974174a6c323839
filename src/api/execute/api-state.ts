import type { Context } from '../../project/context.js';
import type { Policy } from '../filter/policy.js';
import type { Reader } from '../read/reader.js';

/** What the generated API keeps for one request. It travels on the context, out of the app's sight. */
export interface ApiState {
  readonly policy: Policy;
  readonly reader: Reader;
  /** A delete that waits until its field's selection has been read. See write/deferred-delete.ts. */
  deferredDelete?: (() => Promise<void>) | undefined;
  /** How many rows the operation's mutation fields have been given so far, to compare with `limits.batchSize`. */
  inputRows?: number;
}

/** Where a context keeps its state. A symbol survives Apollo's shallow copy, and cannot clash with an app's names. */
export const API_STATE = Symbol('state');

export function apiStateOf(context: Context): ApiState {
  return (context as Context & { [API_STATE]: ApiState })[API_STATE];
}

/** The access rules of the context's caller. */
export function policyOf(context: Context): Policy {
  return apiStateOf(context).policy;
}
