import { randomUUID } from 'node:crypto';
import { conflict } from '../../catalog/input-errors.js';
import type { CatalogChange } from '../../catalog/catalog.js';
import { checkSlug, foldForSearch } from '../../catalog/slug.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { checkAdoptable } from './adoption.js';
import { issueKey, storeKey } from './api-keys.js';
import { auditIn, type AuditNote } from '../audit.js';
import { checkName } from '../check-name.js';
import { checkLineage } from './configure-tenant.js';
import { checkDatabaseUrl, providerFilesFor, refuseTakenDatabase, locateDatabase } from '../servers/database-url.js';
import { lockName, rereadTenant } from './find-tenant.js';
import type { Fleet } from '../fleet.js';
import { slugTaken } from './lifecycle.js';
import { tryConnectionString } from '../servers/try-connection-string.js';
import { releaseDatabase } from './release-database.js';
import { placeDatabase } from '../servers/servers.js';

export interface TenantInput {
  readonly slug: string;
  /** The slug, unless given. */
  readonly name?: string | null | undefined;
  /** A database to adopt, or to create if it is missing. Without one, Rowhouse places the tenant. */
  readonly databaseUrl?: string | null | undefined;
  /** The slug of the tenant whose settings it inherits. */
  readonly parent?: string | null | undefined;
  readonly settings?: unknown;
}

export interface RegisteredTenant {
  readonly tenant: TenantEntry;
  /** It has the role `owner`, and cannot be had again. */
  readonly apiKey: string;
}

type CheckedInput = TenantInput & { readonly name: string; readonly databaseUrl: string | undefined };

/** The checks that need neither the catalog nor a database. */
export function checkTenantInput(fleet: Fleet, input: TenantInput): CheckedInput {
  checkSlug(input.slug, fleet.settings.domains);
  const databaseUrl = typeof input.databaseUrl === 'string' ? checkDatabaseUrl(fleet, input.databaseUrl) : undefined;
  return { ...input, name: checkName(input.name ?? input.slug), databaseUrl };
}

/**
 * Makes a tenant: reserves its slug, creates or adopts its database, marks it, lets `fill` fill it, and only then makes
 * the tenant routable. A failure undoes all of that; after a crash, the next attempt at the slug does.
 */
export async function provisionTenant(
  fleet: Fleet,
  given: TenantInput,
  fill: (tenant: TenantEntry) => Promise<unknown>,
  note: AuditNote,
): Promise<RegisteredTenant> {
  const input = checkTenantInput(fleet, given);
  const { store, tenants } = fleet.catalog;
  for (;;) {
    const rival = await tenants.bySlug(input.slug);
    if (rival && rival.status !== 'PROVISIONING') throw slugTaken(rival, 'slug');
    // A registration holds its lock from before its row exists until it ends. So one whose lock can be had while it is
    // still unfinished has died.
    if (rival) {
      await store.withLock(lockName(rival.id), () => abandonRegistration(fleet, rival.id));
      continue;
    }
    const id = randomUUID();
    const registered = await store.withLock(lockName(id), () => attempt(fleet, id, input, fill, note));
    if (registered) return registered;
  }
}

/** Undoes a registration that has not finished. The caller holds the tenant's lock. */
export async function abandonRegistration(fleet: Fleet, id: string, { keepDatabase = false } = {}): Promise<void> {
  const { catalog } = fleet;
  // Setting `deleted_at` stops a registration that has lost its lock, but is still running, from activating.
  const unfinished = await catalog.store.execute(
    `UPDATE rowhouse_tenants SET deleted_at = $2 WHERE id = $1 AND status = 'PROVISIONING'`,
    [id, new Date().toISOString()],
  );
  if (unfinished === 0) return;
  const tenant = await rereadTenant(catalog.tenants, id);
  fleet.databases.retire(id);
  if (!keepDatabase) await releaseDatabase(fleet, tenant, tenant);
  await catalog.change(({ sql }) => sql.execute('DELETE FROM rowhouse_tenants WHERE id = $1', [id]));
}

/** Returns nothing if another registration reserved the slug first. */
async function attempt(
  fleet: Fleet,
  id: string,
  input: CheckedInput,
  fill: (tenant: TenantEntry) => Promise<unknown>,
  note: AuditNote,
): Promise<RegisteredTenant | undefined> {
  const { catalog, databases } = fleet;
  const { databaseUrl } = input;
  const owned = databaseUrl === undefined || !(await tryConnectionString(() => databases.exists(databaseUrl)));
  const tenant = await catalog.change((change) => reserve(fleet, change, id, input, owned));
  if (!tenant) return undefined;

  let keepDatabase = true;
  try {
    const create = () => databases.create(tenant.databaseUrl);
    if (!owned) await checkAdoptable(fleet, tenant);
    else if (!(await (databaseUrl === undefined ? create() : tryConnectionString(create)))) {
      throw conflict('databaseUrl', 'Someone else created that database just now. Register again to adopt it.');
    }
    keepDatabase = false;
    await databases.maintain(tenant, (db) => db.writeMarker(id));
    await fill(tenant);
    return await catalog.change((change) => activate(fleet, change, id, note));
  } catch (error) {
    await abandonRegistration(fleet, id, { keepDatabase }).catch((cause: unknown) => {
      fleet.log.warn(
        { err: cause, tenant: input.slug },
        'A failed registration could not be undone. The next attempt will.',
      );
    });
    throw error;
  }
}

async function reserve(fleet: Fleet, { sql, tenants }: CatalogChange, id: string, input: CheckedInput, owned: boolean) {
  if (await tenants.bySlug(input.slug)) return undefined;
  const { parentId, settings } = await checkLineage(fleet, tenants, input);
  const databaseUrl = input.databaseUrl ?? (await placeDatabase(fleet, id, sql));
  providerFilesFor(fleet, databaseUrl);
  const { placement, location, server } = locateDatabase(fleet, databaseUrl);
  await refuseTakenDatabase(tenants, location);

  await sql.execute(
    `INSERT INTO rowhouse_tenants
       (id, slug, name, folded_name, status, database_url, placement, location, server, owned, parent_id, settings, created_at)
     VALUES ($1, $2, $3, $4, 'PROVISIONING', $5, $6, $7, $8, $9, $10, $11, $12)`,
    [
      ...[id, input.slug, input.name, foldForSearch(input.name)],
      ...[fleet.catalog.secrets.seal(databaseUrl, id), placement, location, server, Number(owned)],
      ...[parentId, JSON.stringify(settings), new Date().toISOString()],
    ],
  );
  return rereadTenant(tenants, id);
}

async function activate(fleet: Fleet, change: CatalogChange, id: string, note: AuditNote): Promise<RegisteredTenant> {
  const activated = await change.sql.execute(
    `UPDATE rowhouse_tenants SET status = 'ACTIVE' WHERE id = $1 AND deleted_at IS NULL`,
    [id],
  );
  if (activated === 0)
    throw new RowhouseError('CONFLICT', 'Another registration of this slug took over from this one.');
  const tenant = await rereadTenant(change.tenants, id);
  const issued = issueKey({ role: 'owner' });
  await storeKey(change.sql, id, issued);
  const details = { location: tenant.location, adopted: !tenant.owned, ...note.details };
  await auditIn(fleet, change, tenant, { action: note.action, details });
  change.touch(id);
  return { tenant, apiKey: issued.apiKey };
}
