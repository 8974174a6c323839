import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';
import { findTenant, checkRegistered } from '../tenants/find-tenant.js';
import { withTenantLock } from '../tenants/tenant-lock.js';

/**
 * Runs a move or a restore under the tenant's lock, so that a second one waits for the first. It refuses a tenant that
 * is not active or suspended.
 */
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
