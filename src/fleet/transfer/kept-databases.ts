import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import { findTenant, withTenantLock } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';
import { discardSpare, sparesOf, type SpareDatabase } from '../tenants/spare-databases.js';
import { UNFINISHED, undoCutover } from './recover-tenant.js';

export interface KeptDatabase {
  readonly location: string;
  readonly adopted: boolean;
  /** The target of a move or a restore that has not switched to it. It never served, and may hold a part of the data. */
  readonly unfinished: boolean;
  readonly keptAt: Date;
}

/** The databases that moves and restores have left behind, oldest first. */
export async function keptDatabases(fleet: Fleet, tenant: TenantEntry): Promise<KeptDatabase[]> {
  return (await sparesOf(fleet, tenant)).map(({ location, owned, purpose, createdAt }) => ({
    location,
    adopted: !owned,
    unfinished: purpose === UNFINISHED,
    keptAt: createdAt,
  }));
}

export async function findKept(fleet: Fleet, tenant: TenantEntry, location: string): Promise<SpareDatabase> {
  const kept = await sparesOf(fleet, tenant);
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
    // An unfinished copy is the only record that the tenant may have been left fenced.
    if (kept.purpose === UNFINISHED) await undoCutover(fleet, tenant);
    await discardSpare(fleet, tenant, kept);
    await audit(fleet, 'tenant.databaseDiscarded', tenant, { location, dropped: kept.owned });
    return kept;
  });
}
