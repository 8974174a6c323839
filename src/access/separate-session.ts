import type { Databases } from '../database/databases.js';
import type { Placement, Session } from '../database/session.js';

/**
 * Runs `work` in a new session on a tenant's database, and closes the session afterwards. What it does is not part of
 * any request's transaction, and is not rolled back with one.
 */
export async function inSeparateSession<Result>(
  databases: Pick<Databases, 'session'>,
  placement: Placement,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const session = databases.session(placement);
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
