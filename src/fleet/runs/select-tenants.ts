import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantStatus } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';
import { findTenant } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';

/** The named tenants, or else all that have one of `statuses`, in order of slug. A name that is unknown is an error. */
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

export function checkRegistered(tenant: TenantEntry): TenantEntry {
  if (tenant.status !== 'PROVISIONING') return tenant;
  throw new RowhouseError(
    'CONFLICT',
    `The registration of "${tenant.slug}" has not finished. Wait, or register it again.`,
  );
}
