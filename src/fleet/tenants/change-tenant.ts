import type { CatalogChange } from '../../catalog/catalog-change.js';
import type { AuditNote } from '../../catalog/tables/audit-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { checkRegistered, findTenantIn, rereadTenant } from './find-tenant.js';

/**
 * The usual way to change what the catalog holds about one tenant. In one transaction it finds the tenant, runs `work`,
 * has every process reload the tenant, and writes the note that `work` returns to the audit log. `work` returns
 * nothing if there was nothing to change, and then the last two steps are skipped.
 */
export function changeTenant(
  fleet: Fleet,
  slug: string,
  work: (tenant: TenantEntry, change: CatalogChange) => Promise<AuditNote | undefined>,
): Promise<{ tenant: TenantEntry; before: TenantEntry; changed: boolean }> {
  return fleet.catalog.change(async (change) => {
    const before = checkRegistered(await findTenantIn(change.tenants, slug));
    const note = await work(before, change);
    if (!note) return { tenant: before, before, changed: false };
    const tenant = await rereadTenant(change.tenants, before.id);
    change.touch(tenant.id);
    await change.auditLog.add(fleet.actor, tenant, note);
    return { tenant, before, changed: true };
  });
}
