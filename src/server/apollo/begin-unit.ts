import type { Session } from '../../database/session.js';

/** Commits the unit of work or rolls it back. It rejects if that fails. */
export type EndUnit = (commit: boolean) => Promise<void>;

/**
 * Begins a unit of work, and resolves to the function that ends it.
 *
 * `session.unit` takes the work as a callback, but the plugin of `forApollo` cannot wrap a mutation in one: Apollo
 * Server only tells it when execution starts and when it ends. So the callback here is a promise that stays pending
 * until the returned function settles it.
 */
export function beginUnit(session: Session): Promise<EndUnit> {
  const rollBack = new Error('The mutation failed.');
  return new Promise((begun, failed) => {
    const unit: Promise<void> = session.unit(
      () =>
        new Promise<void>((commit, abort) => {
          begun(async (shouldCommit) => {
            if (shouldCommit) commit();
            else abort(rollBack);
            await unit.catch((error: unknown) => {
              if (error !== rollBack) throw error;
            });
          });
        }),
    );
    unit.catch(failed);
  });
}
