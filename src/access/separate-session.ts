import type { Databases } from '../database/databases.js';
import type { Placement, Session } from '../database/session.js';

/** Runs `work` on a tenant's database outside any request's unit of work. */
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
