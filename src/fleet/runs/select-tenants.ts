import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantStatus } from '../../catalog/tenant-record.js';
import type { Fleet } from '../fleet.js';
import { checkRegistered, findTenant } from '../tenants/find-tenant.js';

/**
 * The tenants that a run is to work on, in order of slug: those named in `slugs` whatever their status, or else all
 * that have one of `statuses`. It throws for a slug that is unknown, or whose registration has not finished.
 */
export async function selectTenants(
  fleet: Fleet,
  slugs: readonly string[] | null | undefined,
  statuses: readonly TenantStatus[],
): Promise<TenantEntry[]> {
  const tenants: TenantEntry[] = [];
  if (slugs) for (const slug of new Set(slugs)) tenants.push(checkRegistered(await findTenant(fleet, slug)));
  else for await (const tenant of fleet.catalog.tenants.all({ statuses })) tenants.push(tenant);
  return tenants.sort((a, b) => (a.slug < b.slug ? -1 : 1));
}
