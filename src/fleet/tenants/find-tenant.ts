import type { CatalogChange } from '../../catalog/catalog.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantTable } from '../../catalog/tables/tenant-table.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import { auditIn, type AuditNote } from '../audit.js';
import type { Fleet } from '../fleet.js';

/** The tenant with this slug, whatever its status. */
export function findTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return findTenantIn(fleet.catalog.tenants, slug);
}

export async function findTenantIn(tenants: TenantTable, slug: string, field = 'slug'): Promise<TenantEntry> {
  const tenant = await tenants.bySlug(slug);
  if (tenant) return tenant;
  const neighbours = await tenants.page({}, { first: 500, after: slug.slice(0, 1).toLowerCase() });
  const near = suggest(
    slug,
    neighbours.map((neighbour) => neighbour.slug),
  );
  throw new RowhouseError('NOT_FOUND', `There is no tenant ${JSON.stringify(slug.slice(0, 80))}.${near}`, {
    extensions: { field },
  });
}

/**
 * Runs work on a tenant's database while no other process does: registering, restoring, moving, purging. `work` gets
 * the tenant as it is once the lock is held. The lock is not re-entrant, and a crash releases it. `lost`
 * aborts if the lock's connection breaks.
 */
export function withTenantLock<Result>(
  fleet: Fleet,
  { id }: { readonly id: string },
  work: (tenant: TenantEntry, lost: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const { store, tenants } = fleet.catalog;
  return store.withLock(lockName(id), async (lost) => work(await rereadTenant(tenants, id), lost));
}

export function lockName(tenantId: string): string {
  return `tenant-${tenantId}`;
}

export async function rereadTenant(tenants: TenantTable, id: string): Promise<TenantEntry> {
  const tenant = await tenants.byId(id);
  if (!tenant) throw new RowhouseError('NOT_FOUND', 'The tenant was purged meanwhile.');
  return tenant;
}

/**
 * Changes what the catalog holds of one registered tenant, tells every process and writes the audit log, in one
 * transaction. `work` returns nothing if there was nothing to change.
 */
export function changeTenant(
  fleet: Fleet,
  slug: string,
  work: (tenant: TenantEntry, change: CatalogChange) => Promise<AuditNote | undefined>,
): Promise<{ tenant: TenantEntry; before: TenantEntry; changed: boolean }> {
  return fleet.catalog.change(async (change) => {
    const before = await findTenantIn(change.tenants, slug);
    if (before.status === 'PROVISIONING') {
      throw new RowhouseError(
        'CONFLICT',
        `The registration of "${slug}" has not finished. Wait, or register it again.`,
      );
    }
    const note = await work(before, change);
    if (!note) return { tenant: before, before, changed: false };
    const tenant = await rereadTenant(change.tenants, before.id);
    change.touch(tenant.id);
    await auditIn(fleet, change, tenant, note);
    return { tenant, before, changed: true };
  });
}
