import { conflict } from '../../catalog/input-errors.js';
import type { CatalogChange } from '../../catalog/catalog.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { callHook } from './call-hook.js';
import { audit, auditIn } from '../audit.js';
import { findTenant, rereadTenant, withTenantLock } from './find-tenant.js';
import type { Fleet } from '../fleet.js';
import { abandonRegistration } from './provision-tenant.js';
import { releaseDatabase } from './release-database.js';
import { discardSpare, sparesOf } from './spare-databases.js';

export interface PurgedTenant {
  readonly slug: string;
  /** The locations of the databases that were left in place, with their data. */
  readonly keptDatabases: readonly string[];
}

/**
 * Forgets a deleted tenant for good, and drops the databases that Rowhouse created for it. `keepDatabases` touches none
 * of them, for when their server is gone. If it stops half way, running it again finishes it.
 */
export async function purgeTenant(fleet: Fleet, slug: string, { keepDatabases = false } = {}): Promise<PurgedTenant> {
  const { tenant, kept } = await withTenantLock(fleet, await findTenant(fleet, slug), async (tenant) => {
    const spares = await sparesOf(fleet, tenant);
    const kept = [tenant, ...spares].filter(({ owned }) => keepDatabases || !owned).map(({ location }) => location);
    if (tenant.status === 'PROVISIONING') {
      await abandonRegistration(fleet, tenant.id, { keepDatabase: keepDatabases });
      await audit(fleet, 'tenant.purged', tenant, { kept });
      return { tenant, kept };
    }

    const doomed = await fleet.catalog.change((change) => passPointOfNoReturn(change, tenant.id));
    fleet.databases.retire(tenant.id);
    if (!keepDatabases) {
      for (const spare of spares) await discardSpare(fleet, doomed, spare);
      await releaseDatabase(fleet, doomed, doomed);
    }
    await fleet.catalog.change(async (change) => {
      await change.sql.execute('DELETE FROM rowhouse_tenants WHERE id = $1', [tenant.id]);
      change.touch(tenant.id);
      await auditIn(fleet, change, tenant, { action: 'tenant.purged', details: { kept } });
    });
    return { tenant, kept };
  });
  if (tenant.status !== 'PROVISIONING') await callHook(fleet, 'purged', tenant);
  return { slug, keptDatabases: kept };
}

/** From here on the tenant cannot be undeleted, so nobody gets it back with half of its databases gone. */
async function passPointOfNoReturn({ sql, tenants }: CatalogChange, id: string): Promise<TenantEntry> {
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
  await sql.execute('UPDATE rowhouse_tenants SET status_before_delete = NULL WHERE id = $1', [id]);
  return tenant;
}
