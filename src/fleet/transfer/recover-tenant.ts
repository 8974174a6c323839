import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { findTenant, rereadTenant, checkRegistered } from '../tenants/find-tenant.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { discardSpare } from '../tenants/spare-databases.js';
import { withTenantLock } from '../tenants/tenant-lock.js';

/** Gives up a move or a restore that was killed, and lets the tenant take writes again where it is. */
export async function recoverTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return withTenantLock(fleet, checkRegistered(await findTenant(fleet, slug)), async (locked) => {
    const tenant = await undoCutover(fleet, locked);
    await withOwnDatabase(fleet, tenant, (db) => db.unfence());
    await audit(fleet, 'tenant.recovered', tenant);
    return tenant;
  });
}

/**
 * Undoes any move or restore of a tenant that did not reach its switch. The caller holds the tenant's lock.
 *
 * It first marks their runs, apart from `ownRunId`, as interrupted. One that lost the lock but is still running then
 * cannot switch to its copy, which would lack the writes made from here on. Next it lifts the fence that makes the
 * tenant's database refuse writes, and drops the unfinished copies that Rowhouse created. A target that an operator
 * provided stays listed as a spare, so that the same command can use it again.
 */
export async function undoCutover(
  fleet: Fleet,
  { id, location }: TenantEntry,
  ownRunId?: string,
): Promise<TenantEntry> {
  const tenant = await fleet.catalog.change(async ({ runs, tenants }) => {
    await runs.interruptMovesAndRestores(id, ownRunId);
    return rereadTenant(tenants, id);
  });
  if (tenant.location !== location) throw new Error(`Another process has just moved "${tenant.slug}". Try again.`);

  const spares = await fleet.catalog.spareDatabases.list(id);
  const unfinished = spares.filter(({ purpose }) => purpose === 'unfinished');
  if (unfinished.length > 0) await liftFence(fleet, tenant);
  for (const spare of unfinished.filter(({ owned }) => owned)) {
    await discardSpare(fleet, tenant, spare).catch((error: unknown) => {
      fleet.log.warn(
        { err: error, tenant: tenant.slug },
        'An unfinished copy could not be dropped. The next run will.',
      );
    });
  }
  return tenant;
}

async function liftFence(fleet: Fleet, tenant: TenantEntry): Promise<void> {
  // A restore comes through here, and must be able to replace a database that is missing or damaged. Such a database
  // takes no writes anyway, so failing to reach it is only logged.
  const fenced = await withOwnDatabase(fleet, tenant, (db) => db.isFenced()).catch((error: unknown) => {
    const remedy = `If it refuses writes once it is back, run \`rowhouse tenant recover ${tenant.slug}\`.`;
    fleet.log.warn({ err: error, tenant: tenant.slug }, `The tenant's database cannot be reached. ${remedy}`);
    return false;
  });
  if (fenced) await withOwnDatabase(fleet, tenant, (db) => db.unfence());
}
