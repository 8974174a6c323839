import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { Fleet } from '../fleet.js';

/** Gives up one of a tenant's databases: drops it if Rowhouse created it, and otherwise hands it back with its data. */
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
      // Someone has asked for a purge by name, and a database too damaged to read must not stand in its way.
      if (tenant.status === 'DELETED') return true;
      throw error;
    });
  if (ours) await databases.drop(databaseUrl);
  else log.warn({ tenant: tenant.slug }, "A database was not dropped, because it does not carry this tenant's marker.");
}

/** The catalog says "owned" before the database is created, so after a crash the name may be someone else's. */
async function isOursOrEmpty(db: Maintenance, tenantId: string): Promise<boolean> {
  const marker = await db.readMarker();
  if (marker !== undefined) return marker === tenantId;
  return (await db.tables()).every((table) => table.startsWith('_rowhouse_'));
}
