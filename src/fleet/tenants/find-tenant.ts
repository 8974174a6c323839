import type { TenantReader } from '../../catalog/tables/tenant-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import type { Fleet } from '../fleet.js';

/** The tenant with this slug, whatever its status. If there is none, throws NOT_FOUND and suggests a similar slug. */
export function findTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return findTenantIn(fleet.catalog.tenants, slug);
}

/** `findTenant` for use inside a catalog change. `field` is the argument that an error blames. */
export async function findTenantIn(tenants: TenantReader, slug: string, field = 'slug'): Promise<TenantEntry> {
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

/** Reads a tenant that was found earlier again, to see what other operations have done to it since. */
export async function rereadTenant(tenants: TenantReader, id: string): Promise<TenantEntry> {
  const tenant = await tenants.byId(id);
  if (!tenant) throw new RowhouseError('NOT_FOUND', 'The tenant was purged meanwhile.');
  return tenant;
}

/** Returns the tenant, or throws if its registration has not finished. */
export function checkRegistered(tenant: TenantEntry): TenantEntry {
  if (tenant.status !== 'PROVISIONING') return tenant;
  throw new RowhouseError(
    'CONFLICT',
    `The registration of "${tenant.slug}" has not finished. Wait, or register it again.`,
  );
}
