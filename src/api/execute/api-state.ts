import type { Context } from '../../project/context.js';
import type { Policy } from '../filter/policy.js';
import type { Reader } from '../read/reader.js';

/** What the generated API keeps for one request. */
export interface ApiState {
  readonly policy: Policy;
  readonly reader: Reader;
  /** A delete that waits until its field has been answered. */
  deferredDelete?: (() => Promise<void>) | undefined;
  /** The rows that this operation's mutations have been given so far. */
  inputRows?: number;
}

export const API_STATE = Symbol('state');

export function apiStateOf(context: Context): ApiState {
  return (context as Context & { [API_STATE]: ApiState })[API_STATE];
}

export function policyOf(context: Context): Policy {
  return apiStateOf(context).policy;
}
