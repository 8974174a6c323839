import { conflict } from '../../catalog/input-errors.js';
import type { SpareDatabase } from '../../catalog/tables/spare-database-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { locateDatabase, refuseTakenDatabase } from '../servers/database-url.js';
import { rereadTenant } from './find-tenant.js';
import { releaseDatabase } from './release-database.js';

// A spare database belongs to a tenant without serving it: the target of a move or a restore, or the database that one
// left behind. Callers of these functions hold the tenant's lock.

/**
 * Records a database as the target of a tenant's move or restore. Call it before creating the database, so that a
 * crash in between cannot leave a database that the catalog does not know of.
 */
export function claimSpare(
  fleet: Fleet,
  id: string,
  { databaseUrl, owned }: Pick<SpareDatabase, 'databaseUrl' | 'owned'>,
): Promise<void> {
  return fleet.catalog.change(async ({ tenants, spareDatabases }) => {
    const { location } = locateDatabase(fleet, databaseUrl);
    const tenant = await rereadTenant(tenants, id);
    if (tenant.location === location) {
      throw conflict('databaseUrl', `The tenant "${tenant.slug}" is in that database already.`);
    }
    await refuseTakenDatabase(tenants, location, id);
    await spareDatabases.put(id, { databaseUrl, location, owned, purpose: 'unfinished' });
  });
}

/** Drops a spare database if Rowhouse created it, or else hands it back with its data, and takes it off the list. */
export async function discardSpare(
  fleet: Fleet,
  tenant: Pick<TenantEntry, 'id' | 'slug' | 'status'>,
  { databaseUrl }: Pick<SpareDatabase, 'databaseUrl'>,
): Promise<void> {
  const { spareDatabases } = fleet.catalog;
  const { location } = locateDatabase(fleet, databaseUrl);
  // The caller's list may be out of date. A move's switch can commit although the move saw an error, and then this
  // database is the one that serves the tenant, and must not be dropped.
  const spare = (await spareDatabases.list(tenant.id)).find((held) => held.location === location);
  if (!spare) return;
  await releaseDatabase(fleet, tenant, spare);
  await spareDatabases.remove(location);
}
