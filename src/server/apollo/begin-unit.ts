import type { Session } from '../../database/session.js';

export type EndUnit = (commit: boolean) => Promise<void>;

/** A plugin is told when execution starts and ends but cannot wrap it, so the unit is held open in between. */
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
