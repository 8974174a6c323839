import type { Session } from '../database/session.js';
import type { Context } from '../project/context.js';

/** Where a context keeps its session. A symbol survives Apollo's shallow copy, and stays out of an app's way. */
export const SESSION = Symbol('session');

export function sessionOf(context: Context): Session {
  return (context as Context & { [SESSION]: Session })[SESSION];
}
