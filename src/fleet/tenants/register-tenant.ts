import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { explainDatabaseError } from '../../database/errors/explain-error.js';
import { messageOf, RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';
import { providerFilesFor } from '../servers/database-url.js';
import { callHook } from './call-hook.js';
import { provisionTenant, type RegisteredTenant, type TenantInput } from './provision-tenant.js';

/**
 * A temporary table in an adopted database, which has a row while the app's seed still has to run there.
 *
 * An adopted database is seeded only if it came empty. But a registration that migrates it and then fails cannot drop
 * it, so the next attempt would find it migrated and skip the seed. The row is therefore written before migrating, and
 * deleted in the same unit of work as the seed.
 */
const SEED_OWED = '_rowhouse_seed_owed';

/**
 * Creates a tenant, applies the app's migrations, runs its seed, and calls its `registered` hook. When this resolves,
 * the tenant can serve.
 */
export async function registerTenant(fleet: Fleet, input: TenantInput): Promise<RegisteredTenant> {
  const registered = await provisionTenant(fleet, input, (tenant) => fill(fleet, tenant), {
    action: 'tenant.registered',
  });
  await callHook(fleet, 'registered', registered.tenant);
  return registered;
}

/** Applies the app's migrations to a tenant that serves no requests yet, and notes its version in the catalog. */
async function migrateNewTenant(fleet: Fleet, tenant: TenantEntry): Promise<void> {
  const { migrations } = providerFilesFor(fleet, tenant.databaseUrl);
  const version = await fleet.databases.maintain(tenant, async (db) => {
    const failed = (await db.migrate(migrations)).find(({ outcome }) => outcome === 'failed');
    if (failed)
      throw notRegistered(tenant, `the migration ${failed.name} failed: ${failed.error ?? 'no cause was given'}`);
    return (await db.appliedMigrations()).at(-1)?.name ?? null;
  });
  await fleet.catalog.tenants.noteVersion(tenant.id, version);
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

/** Returns whether an adopted database needs the seed: it is empty now, or was when an earlier attempt began. */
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
