import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { Placement } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';

/**
 * Runs `work` on a tenant's database, after checking that the database's marker (a row with its tenant's id) names this
 * tenant. So a wrong connection string cannot make an operation read or change another tenant's data.
 */
export function withOwnDatabase<Result>(
  fleet: Fleet,
  placement: Placement,
  work: (db: Maintenance) => Promise<Result>,
): Promise<Result> {
  return fleet.databases.maintain(placement, async (db) => {
    if ((await db.readMarker()) === placement.id) return work(db);
    throw new RowhouseError(
      'TENANT_UNAVAILABLE',
      "The tenant's connection string leads to a database that is not its own. Correct it, or restore a backup.",
    );
  });
}
