import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { explainDatabaseError } from '../../database/errors/explain-error.js';
import { messageOf, RowhouseError } from '../../errors.js';
import { callHook } from './call-hook.js';
import { providerFilesFor } from '../servers/database-url.js';
import type { Fleet } from '../fleet.js';
import { provisionTenant, type RegisteredTenant, type TenantInput } from './provision-tenant.js';

/**
 * A failed registration cannot drop a database that it was given, and would find it migrated the next time. So a row
 * in this table says that the seed is still owed, and the seed's own unit of work deletes it.
 */
const SEED_OWED = '_rowhouse_seed_owed';

/** Resolves when the tenant can serve. */
export async function registerTenant(fleet: Fleet, input: TenantInput): Promise<RegisteredTenant> {
  const registered = await provisionTenant(fleet, input, (tenant) => fill(fleet, tenant), {
    action: 'tenant.registered',
  });
  await callHook(fleet, 'registered', registered.tenant);
  return registered;
}

/** Applies the app's migrations to a tenant that is not routable yet, and returns its version. */
export async function migrateNewTenant(fleet: Fleet, tenant: TenantEntry): Promise<string | null> {
  const { migrations } = providerFilesFor(fleet, tenant.databaseUrl);
  const version = await fleet.databases.maintain(tenant, async (db) => {
    const failed = (await db.migrate(migrations)).find(({ outcome }) => outcome === 'failed');
    if (failed)
      throw notRegistered(tenant, `the migration ${failed.name} failed: ${failed.error ?? 'no cause was given'}`);
    return (await db.appliedMigrations()).at(-1)?.name ?? null;
  });
  await fleet.catalog.tenants.noteVersion(tenant.id, version);
  return version;
}

async function fill(fleet: Fleet, tenant: TenantEntry): Promise<void> {
  if (!fleet.project.config.seed) {
    await migrateNewTenant(fleet, tenant);
    return;
  }
  const owed = tenant.owned || (await noteSeedOwed(fleet, tenant));
  await migrateNewTenant(fleet, tenant);
  if (owed) await seed(fleet, tenant);
  if (!tenant.owned) await fleet.databases.maintain(tenant, (db) => db.script(`DROP TABLE ${SEED_OWED}`));
}

/** An adopted database is seeded only if it came empty. */
function noteSeedOwed({ databases }: Fleet, tenant: TenantEntry): Promise<boolean> {
  return databases.maintain(tenant, async (db) => {
    await db.script(`CREATE TABLE IF NOT EXISTS ${SEED_OWED} (id INTEGER)`);
    if ((await db.appliedMigrations()).length === 0) await db.execute(`INSERT INTO ${SEED_OWED} (id) VALUES (1)`);
    return (await db.rows(`SELECT id FROM ${SEED_OWED}`)).length > 0;
  });
}

async function seed(fleet: Fleet, tenant: TenantEntry): Promise<void> {
  try {
    await fleet.runAsSystem(await fleet.catalog.recordOf(tenant), (context, session) =>
      session.unit(async () => {
        await fleet.project.config.seed?.(context);
        if (!tenant.owned) await session.execute(`DELETE FROM ${SEED_OWED}`);
      }),
    );
  } catch (error) {
    fleet.log.error({ err: error, tenant: tenant.slug }, "The app's seed failed.");
    // Prisma's messages quote the calling file first, and end with the cause.
    const cause = messageOf(explainDatabaseError(error, fleet.project) ?? error)
      .trim()
      .split('\n')
      .at(-1);
    throw notRegistered(tenant, `the app's seed failed: ${cause ?? ''}`, error);
  }
}

function notRegistered({ slug }: TenantEntry, reason: string, cause?: unknown): RowhouseError {
  return new RowhouseError('TENANT_UNAVAILABLE', `"${slug}" was not registered, because ${reason}`, { cause });
}
