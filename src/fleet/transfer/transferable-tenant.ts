import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { findTenant, withTenantLock } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';
import { checkRegistered } from '../runs/select-tenants.js';

/** Holds the lock of a tenant that is active or suspended. A second move or restore of it waits for the first. */
export async function withTransferableTenant<Result>(
  fleet: Fleet,
  slug: string,
  work: (tenant: TenantEntry) => Promise<Result>,
): Promise<Result> {
  return withTenantLock(fleet, checkRegistered(await findTenant(fleet, slug)), (tenant) => {
    if (tenant.status !== 'DELETED') return work(tenant);
    throw new RowhouseError('CONFLICT', `The tenant "${slug}" is deleted. Undelete it first.`);
  });
}
