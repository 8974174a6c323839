import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { audit } from '../audit.js';
import { findTenant, rereadTenant, withTenantLock } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';
import { withOwnDatabase } from '../migrations/own-database.js';
import { checkRegistered } from '../runs/select-tenants.js';
import { discardSpare, sparesOf } from '../tenants/spare-databases.js';

/** The purpose of a spare database that a move or a restore has claimed, and not switched to. */
export const UNFINISHED = 'unfinished';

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
 * Takes over from any earlier move or restore, lifts its fence and drops the copy that it made. A database that it was
 * given stays claimed, so that the same command can use it again. The caller holds the tenant's lock.
 */
export async function undoCutover(fleet: Fleet, { id, location }: TenantEntry, ownRunId = ''): Promise<TenantEntry> {
  const tenant = await fleet.catalog.change(async ({ sql, tenants }) => {
    await sql.execute(
      `UPDATE rowhouse_runs SET status = 'INTERRUPTED'
       WHERE tenant_id = $1 AND kind IN ('MOVE', 'RESTORE') AND status = 'RUNNING' AND id <> $2`,
      [id, ownRunId],
    );
    return rereadTenant(tenants, id);
  });
  if (tenant.location !== location) throw new Error(`Another process has just moved "${tenant.slug}". Try again.`);

  const unfinished = (await sparesOf(fleet, tenant)).filter(({ purpose }) => purpose === UNFINISHED);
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
  // A restore must be able to replace a database that is missing or damaged, and such a one takes no writes anyway.
  const fenced = await withOwnDatabase(fleet, tenant, (db) => db.isFenced()).catch((error: unknown) => {
    const remedy = `If it refuses writes once it is back, run \`rowhouse tenant recover ${tenant.slug}\`.`;
    fleet.log.warn({ err: error, tenant: tenant.slug }, `The tenant's database cannot be reached. ${remedy}`);
    return false;
  });
  if (fenced) await withOwnDatabase(fleet, tenant, (db) => db.unfence());
}
