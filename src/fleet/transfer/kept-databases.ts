import type { SpareDatabase } from '../../catalog/tables/spare-database-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { findTenant } from '../tenants/find-tenant.js';
import { discardSpare } from '../tenants/spare-databases.js';
import { withTenantLock } from '../tenants/tenant-lock.js';
import { undoCutover } from './recover-tenant.js';

/** How an operator sees one of a tenant's spare databases: a database that a move or a restore has left behind. */
export interface KeptDatabase {
  readonly location: string;
  /** True if Rowhouse did not create it, and so will never drop it. */
  readonly adopted: boolean;
  /**
   * True for the target of a move or a restore that has not switched to it. It never served, and may hold partial data.
   */
  readonly unfinished: boolean;
  readonly keptAt: Date;
}

/** The databases that moves and restores have left behind, oldest first. */
export async function keptDatabases(fleet: Fleet, tenant: TenantEntry): Promise<KeptDatabase[]> {
  return (await fleet.catalog.spareDatabases.list(tenant.id)).map(({ location, owned, purpose, createdAt }) => ({
    location,
    adopted: !owned,
    unfinished: purpose === 'unfinished',
    keptAt: createdAt,
  }));
}

/** The tenant's kept database at this location. If there is none, the error lists those that it has. */
export async function findKept(fleet: Fleet, tenant: TenantEntry, location: string): Promise<SpareDatabase> {
  const kept = await fleet.catalog.spareDatabases.list(tenant.id);
  const found = kept.find((database) => database.location === location);
  if (found) return found;
  const choices =
    kept.length === 0 ? 'It has none.' : `It has: ${kept.map((database) => database.location).join(', ')}.`;
  throw new RowhouseError('NOT_FOUND', `"${tenant.slug}" has no kept database at that location. ${choices}`, {
    extensions: { field: 'location' },
  });
}

/** Drops a kept database if Rowhouse created it, and otherwise hands it back with its data. */
export async function discardKept(fleet: Fleet, slug: string, location: string): Promise<SpareDatabase> {
  return withTenantLock(fleet, await findTenant(fleet, slug), async (tenant) => {
    const kept = await findKept(fleet, tenant, location);
    // A move that was killed may have left the tenant's database refusing writes, and its unfinished copy is the only
    // record of that. So the move is undone before that record goes.
    if (kept.purpose === 'unfinished') await undoCutover(fleet, tenant);
    await discardSpare(fleet, tenant, kept);
    await audit(fleet, 'tenant.databaseDiscarded', tenant, { location, dropped: kept.owned });
    return kept;
  });
}
