import type { Session } from '../database/session.js';
import type { Context } from '../project/context.js';

/**
 * The key under which a context holds its database session. It is a symbol so that it stays out of the app's way, and
 * it is on the context, and not in a `WeakMap`, because Apollo hands resolvers a shallow copy of the context.
 */
export const SESSION = Symbol('session');

/** The database session behind `context.db`, through which Rowhouse's own code runs SQL and units of work. */
export function sessionOf(context: Context): Session {
  return (context as Context & { [SESSION]: Session })[SESSION];
}
