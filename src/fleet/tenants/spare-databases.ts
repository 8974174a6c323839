import { conflict } from '../../catalog/input-errors.js';
import type { CatalogChange } from '../../catalog/catalog.js';
import type { CatalogSql } from '../../catalog/tables/catalog-sql.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { auditIn, type AuditNote } from '../audit.js';
import { refuseTakenDatabase, locateDatabase } from '../servers/database-url.js';
import { rereadTenant } from './find-tenant.js';
import type { Fleet } from '../fleet.js';
import { releaseDatabase } from './release-database.js';

// Whoever changes a tenant's databases holds its lock: see `withTenantLock`.

/** A database that belongs to a tenant without serving it. Purging the tenant releases it too. */
export interface SpareDatabase {
  readonly databaseUrl: string;
  readonly location: string;
  /** Whether Rowhouse created it, and so may drop it. */
  readonly owned: boolean;
  /** `former` for one that the tenant has left. */
  readonly purpose: string;
  readonly createdAt: Date;
}

type NewSpare = Pick<SpareDatabase, 'databaseUrl' | 'owned' | 'purpose'>;

/** Claims a database for a tenant. Call it before creating the database, so that a crash leaves no orphan. */
export function addSpare(fleet: Fleet, { id }: { readonly id: string }, spare: NewSpare): Promise<void> {
  return fleet.catalog.change(async (change) => {
    const { location } = locateDatabase(fleet, spare.databaseUrl);
    const tenant = await rereadTenant(change.tenants, id);
    if (tenant.location === location)
      throw conflict('databaseUrl', `The tenant "${tenant.slug}" is in that database already.`);
    await refuseTakenDatabase(change.tenants, location, id);
    await storeSpare(fleet, change, id, { ...spare, location });
  });
}

/** Oldest first. */
export async function sparesOf({ catalog }: Fleet, { id }: { readonly id: string }): Promise<SpareDatabase[]> {
  const rows = await catalog.store.rows<{
    location: string;
    database_url: string;
    owned: number;
    purpose: string;
    created_at: string;
  }>('SELECT * FROM rowhouse_spare_databases WHERE tenant_id = $1 ORDER BY created_at', [id]);
  return rows.map((row) => ({
    databaseUrl: catalog.secrets.open(row.database_url, id),
    location: row.location,
    owned: row.owned === 1,
    purpose: row.purpose,
    createdAt: new Date(row.created_at),
  }));
}

/** Drops a spare database if Rowhouse created it, hands it back if not, and forgets it. */
export async function discardSpare(
  fleet: Fleet,
  tenant: Pick<TenantEntry, 'id' | 'slug' | 'status'>,
  { databaseUrl }: Pick<SpareDatabase, 'databaseUrl'>,
): Promise<void> {
  const { location } = locateDatabase(fleet, databaseUrl);
  // Read afresh: a switch that seemed to fail may have committed, and then this database is serving.
  const spare = (await sparesOf(fleet, tenant)).find((held) => held.location === location);
  if (!spare) return;
  await releaseDatabase(fleet, tenant, spare);
  await forgetSpare(fleet.catalog.store, location);
}

/** Points a tenant at another database, in one transaction with `also`. The one that it leaves becomes a spare. */
export function switchPlacement(
  fleet: Fleet,
  { id }: { readonly id: string },
  to: Pick<TenantEntry, 'databaseUrl' | 'owned' | 'version'>,
  note: AuditNote,
  also?: (sql: CatalogSql) => Promise<void>,
): Promise<TenantEntry> {
  const whereabouts = locateDatabase(fleet, to.databaseUrl);
  return fleet.catalog.change(async (change) => {
    const from = await rereadTenant(change.tenants, id);
    await refuseTakenDatabase(change.tenants, whereabouts.location, id);
    await forgetSpare(change.sql, whereabouts.location);
    if (from.location !== whereabouts.location) await storeSpare(fleet, change, id, { ...from, purpose: 'former' });
    await storePlacement(fleet, change, id, to);
    await also?.(change.sql);
    await auditIn(fleet, change, from, note);
    return rereadTenant(change.tenants, id);
  });
}

export async function storePlacement(
  fleet: Fleet,
  { sql, touch }: CatalogChange,
  id: string,
  { databaseUrl, owned, version }: Pick<TenantEntry, 'databaseUrl' | 'owned' | 'version'>,
): Promise<void> {
  const { placement, location, server } = locateDatabase(fleet, databaseUrl);
  await sql.execute(
    `UPDATE rowhouse_tenants SET database_url = $2, placement = $3, location = $4, server = $5, owned = $6, version = $7
     WHERE id = $1`,
    [id, fleet.catalog.secrets.seal(databaseUrl, id), placement, location, server, Number(owned), version],
  );
  touch(id);
}

async function storeSpare(
  { catalog }: Fleet,
  { sql }: CatalogChange,
  id: string,
  spare: NewSpare & { location: string },
): Promise<void> {
  await forgetSpare(sql, spare.location);
  await sql.execute(
    `INSERT INTO rowhouse_spare_databases (location, tenant_id, database_url, owned, purpose, created_at)
     VALUES ($1, $2, $3, $4, $5, $6)`,
    [
      spare.location,
      id,
      catalog.secrets.seal(spare.databaseUrl, id),
      Number(spare.owned),
      spare.purpose,
      new Date().toISOString(),
    ],
  );
}

async function forgetSpare(sql: CatalogSql, location: string): Promise<void> {
  await sql.execute('DELETE FROM rowhouse_spare_databases WHERE location = $1', [location]);
}
