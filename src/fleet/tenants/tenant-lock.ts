import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { rereadTenant } from './find-tenant.js';

/**
 * Runs `work` under the tenant's lock, which keeps two operations in any processes from working on its databases at
 * once: for example a registration, deploy, backup, restore, move or purge. Requests do not take the lock.
 *
 * `work` gets the tenant as it is once the lock is held, because the previous holder may have moved it. The lock is
 * not re-entrant, and a crash releases it. It is also lost if its connection to the catalog breaks, and `work` is not
 * stopped then, so work that must not overlap with the next holder's needs a check of its own.
 */
export function withTenantLock<Result>(
  { catalog }: Fleet,
  { id }: { readonly id: string },
  work: (tenant: TenantEntry) => Promise<Result>,
): Promise<Result> {
  return catalog.lockTenant(id, async () => work(await rereadTenant(catalog.tenants, id)));
}
