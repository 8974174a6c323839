import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { tenantUrl } from '../../fleet/tenants/tenant-url.js';

/** A tenant as commands print it: with the admin API's names, and no connection string. */
export function tenantSummary(fleet: Fleet, tenant: TenantEntry) {
  const { id, slug, name, status, location, server, version, createdAt, deletedAt } = tenant;
  const placement = { kind: tenant.placement, location, server, adopted: !tenant.owned };
  return { id, slug, name, status, url: tenantUrl(fleet, slug), placement, version, createdAt, deletedAt };
}
