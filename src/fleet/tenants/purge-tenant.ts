import type { CatalogChange } from '../../catalog/catalog-change.js';
import { conflict } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { callHook } from './call-hook.js';
import { findTenant, rereadTenant } from './find-tenant.js';
import { abandonRegistration } from './provision-tenant.js';
import { releaseDatabase } from './release-database.js';
import { discardSpare } from './spare-databases.js';
import { withTenantLock } from './tenant-lock.js';

export interface PurgedTenant {
  readonly slug: string;
  /** The locations of the databases that were left in place, with their data. */
  readonly keptDatabases: readonly string[];
}

/**
 * Removes a deleted tenant for good, and drops the databases that Rowhouse created for it. It also clears away a
 * registration that has not finished. With `keepDatabases` no database is touched, which is the way to purge a tenant
 * whose server is gone. If it stops half way, running it again finishes it.
 */
export async function purgeTenant(fleet: Fleet, slug: string, { keepDatabases = false } = {}): Promise<PurgedTenant> {
  const { tenant, kept } = await withTenantLock(fleet, await findTenant(fleet, slug), async (tenant) => {
    const spares = await fleet.catalog.spareDatabases.list(tenant.id);
    const kept = [tenant, ...spares].filter(({ owned }) => keepDatabases || !owned).map(({ location }) => location);
    if (tenant.status === 'PROVISIONING') {
      await abandonRegistration(fleet, tenant.id, { keepDatabase: keepDatabases });
      await audit(fleet, 'tenant.purged', tenant, { kept });
      return { tenant, kept };
    }

    const purging = await fleet.catalog.change((change) => passPointOfNoReturn(change, tenant.id));
    fleet.databases.retire(tenant.id);
    if (!keepDatabases) {
      for (const spare of spares) await discardSpare(fleet, purging, spare);
      await releaseDatabase(fleet, purging, purging);
    }
    await fleet.catalog.change(async (change) => {
      await change.tenants.remove(tenant.id);
      change.touch(tenant.id);
      await change.auditLog.add(fleet.actor, tenant, { action: 'tenant.purged', details: { kept } });
    });
    return { tenant, kept };
  });
  if (tenant.status !== 'PROVISIONING') await callHook(fleet, 'purged', tenant);
  return { slug, keptDatabases: kept };
}

/**
 * Checks that the tenant may be purged, and makes undeleting it impossible. This commits before any database is
 * dropped. Otherwise the purge could drop one and crash, and an undelete would then bring back a tenant without its
 * data.
 */
async function passPointOfNoReturn({ tenants }: CatalogChange, id: string): Promise<TenantEntry> {
  const tenant = await rereadTenant(tenants, id);
  if (tenant.status !== 'DELETED')
    throw conflict('slug', `Only a deleted tenant can be purged. Delete "${tenant.slug}" first.`);
  const [child] = await tenants.page({ parentId: id }, { first: 1 });
  if (child) {
    throw conflict(
      'slug',
      `"${child.slug}" inherits its settings from "${tenant.slug}". Give it another parent first.`,
    );
  }
  await tenants.markPurging(id);
  return tenant;
}
