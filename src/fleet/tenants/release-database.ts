import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { Fleet } from '../fleet.js';

/**
 * Gives up one of a tenant's databases. One that Rowhouse created is dropped. One that it adopted keeps its data, is
 * made writable again, and loses its marker (the row with the tenant's id), so that it can be adopted again. A database
 * with another tenant's marker is left alone.
 */
export async function releaseDatabase(
  { databases, log }: Fleet,
  tenant: Pick<TenantEntry, 'id' | 'slug' | 'status'>,
  { databaseUrl, owned }: { readonly databaseUrl: string; readonly owned: boolean },
): Promise<void> {
  if (!(await databases.exists(databaseUrl))) return;
  const placement = { id: tenant.id, databaseUrl };

  if (!owned) {
    return databases.maintain(placement, async (db) => {
      if ((await db.readMarker()) !== tenant.id) return;
      await db.unfence();
      await db.releaseMarker();
    });
  }

  const ours = await databases
    .maintain(placement, (db) => isOursOrEmpty(db, tenant.id))
    .catch((error: unknown) => {
      // An operator has asked to purge this tenant, and a database that is too damaged to read must not prevent that.
      if (tenant.status === 'DELETED') return true;
      throw error;
    });
  if (ours) await databases.drop(databaseUrl);
  else log.warn({ tenant: tenant.slug }, "A database was not dropped, because it does not carry this tenant's marker.");
}

/**
 * The catalog records a database as created by Rowhouse just before it is created. If the process crashes in between,
 * and someone else then creates a database of that name, it must not be dropped. So the content decides.
 */
async function isOursOrEmpty(db: Maintenance, tenantId: string): Promise<boolean> {
  const marker = await db.readMarker();
  if (marker !== undefined) return marker === tenantId;
  return (await db.tables()).every((table) => table.startsWith('_rowhouse_'));
}
