import type { Context } from '../../project/context.js';
import type { Policy } from '../filter/policy.js';
import type { Reader } from '../read/reader.js';

/** What the generated API keeps for one request. */
export interface RequestState {
  readonly policy: Policy;
  readonly reader: Reader;
  /** A delete that waits until its field has been answered. */
  deferredWrite?: (() => Promise<void>) | undefined;
  /** The rows that this operation's mutations have been given so far. */
  inputRows?: number;
}

export const STATE = Symbol('state');

export function stateOf(context: Context): RequestState {
  return (context as Context & { [STATE]: RequestState })[STATE];
}

export function policyOf(context: Context): Policy {
  return stateOf(context).policy;
}
