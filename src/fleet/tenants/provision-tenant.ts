import { randomUUID } from 'node:crypto';
import type { CatalogChange } from '../../catalog/catalog-change.js';
import { conflict } from '../../catalog/input-errors.js';
import { checkSlug } from '../../catalog/slug.js';
import type { AuditNote } from '../../catalog/tables/audit-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { checkName } from '../check-name.js';
import type { Fleet } from '../fleet.js';
import { checkDatabaseUrl, providerFilesFor, locateDatabase, refuseTakenDatabase } from '../servers/database-url.js';
import { placeDatabase } from '../servers/servers.js';
import { tryConnectionString } from '../servers/try-connection-string.js';
import { checkAdoptable } from './adoption.js';
import { issueKey } from './api-keys.js';
import { checkLineage } from './configure-tenant.js';
import { rereadTenant } from './find-tenant.js';
import { slugTaken } from './lifecycle.js';
import { releaseDatabase } from './release-database.js';

/** What it takes to register a tenant. */
export interface TenantInput {
  /** A DNS label, which becomes the tenant's subdomain. */
  readonly slug: string;
  /** The name that people see. The default is the slug. */
  readonly name?: string | null | undefined;
  /**
   * An existing database to adopt, or a missing one to create. Without it, Rowhouse chooses a place and creates one.
   */
  readonly databaseUrl?: string | null | undefined;
  /** The slug of the tenant whose settings it inherits. */
  readonly parent?: string | null | undefined;
  /** The tenant's own settings, as a JSON object. */
  readonly settings?: unknown;
}

export interface RegisteredTenant {
  readonly tenant: TenantEntry;
  /** The tenant's first key, with the role `owner`. Only its hash is stored, so it cannot be read again. */
  readonly apiKey: string;
}

type CheckedInput = TenantInput & { readonly name: string; readonly databaseUrl: string | undefined };

/** Makes the checks that need neither the catalog nor a connection to a database, and returns the input normalised. */
export function checkTenantInput(fleet: Fleet, input: TenantInput): CheckedInput {
  checkSlug(input.slug, fleet.settings.domains);
  const databaseUrl = typeof input.databaseUrl === 'string' ? checkDatabaseUrl(fleet, input.databaseUrl) : undefined;
  return { ...input, name: checkName(input.name ?? input.slug), databaseUrl };
}

/**
 * Creates a tenant. Registering and cloning both use it, and differ only in `fill`.
 *
 * 1. The tenant is added to the catalog as `PROVISIONING`, which reserves its slug and its database.
 * 2. The database is created or adopted, and marked with the tenant's id.
 * 3. `fill` gives it its tables and data.
 * 4. One catalog change makes the tenant `ACTIVE`, adds its first key, and writes `note` to the audit log.
 *
 * A failure undoes all of this. After a crash, the next attempt to register the same slug does.
 */
export async function provisionTenant(
  fleet: Fleet,
  given: TenantInput,
  fill: (tenant: TenantEntry) => Promise<unknown>,
  note: AuditNote,
): Promise<RegisteredTenant> {
  const input = checkTenantInput(fleet, given);
  const { catalog } = fleet;
  for (;;) {
    const rival = await catalog.tenants.bySlug(input.slug);
    if (rival && rival.status !== 'PROVISIONING') throw slugTaken(rival, 'slug');
    // A registration holds its tenant's lock from before it adds the row until it ends. So this waits for a rival that
    // is still running. If the row is still `PROVISIONING` after that, the rival has died and can be undone.
    if (rival) {
      await catalog.lockTenant(rival.id, () => abandonRegistration(fleet, rival.id));
      continue;
    }
    const id = randomUUID();
    const registered = await catalog.lockTenant(id, () => attempt(fleet, id, input, fill, note));
    if (registered) return registered;
  }
}

/**
 * Undoes a registration that has not finished, and does nothing to one that has. The caller holds the tenant's lock.
 */
export async function abandonRegistration(fleet: Fleet, id: string, { keepDatabase = false } = {}): Promise<void> {
  const { catalog } = fleet;
  // A registration that lost its lock with its connection may still be running. Without this mark, it could activate
  // the tenant while its database is being dropped here.
  if (!(await catalog.tenants.markAbandoned(id))) return;
  const tenant = await rereadTenant(catalog.tenants, id);
  fleet.databases.retire(id);
  if (!keepDatabase) await releaseDatabase(fleet, tenant, tenant);
  await catalog.change(({ tenants }) => tenants.remove(id));
}

/**
 * Goes through the steps once, under the new tenant's lock. Returns nothing if another registration reserved the slug
 * first.
 */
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

  // Until this registration has created the database or found it fit to adopt, it may be someone else's, and a failure
  // must leave it alone.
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

async function reserve(fleet: Fleet, change: CatalogChange, id: string, input: CheckedInput, owned: boolean) {
  const { tenants } = change;
  if (await tenants.bySlug(input.slug)) return undefined;
  const { parentId, settings } = await checkLineage(fleet, tenants, input);
  const databaseUrl = input.databaseUrl ?? (await placeDatabase(fleet, id, change));
  providerFilesFor(fleet, databaseUrl);
  const database = { databaseUrl, owned, ...locateDatabase(fleet, databaseUrl) };
  await refuseTakenDatabase(tenants, database.location);
  await tenants.add({ id, slug: input.slug, name: input.name, parentId, settings }, database);
  return rereadTenant(tenants, id);
}

async function activate(fleet: Fleet, change: CatalogChange, id: string, note: AuditNote): Promise<RegisteredTenant> {
  if (!(await change.tenants.activate(id))) {
    throw new RowhouseError('CONFLICT', 'Another registration of this slug took over from this one.');
  }
  const tenant = await rereadTenant(change.tenants, id);
  const issued = issueKey({ role: 'owner' });
  await change.apiKeys.add(id, issued);
  const details = { location: tenant.location, adopted: !tenant.owned, ...note.details };
  await change.auditLog.add(fleet.actor, tenant, { action: note.action, details });
  change.touch(id);
  return { tenant, apiKey: issued.apiKey };
}
