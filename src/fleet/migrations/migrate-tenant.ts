import type { MigrationStep } from '../../database/migrate/steps.js';
import type { Placement } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { compareHistory, type MigrationHistory } from './migration-history.js';
import { migrationsFor, withOwnDatabase } from './own-database.js';

export interface MigrationAttempt {
  /** As it was before. */
  readonly history: MigrationHistory;
  readonly steps: readonly MigrationStep[];
}

/** `inspect` only reads what has been applied. */
export type MigrationMode = 'deploy' | 'rehearse' | 'inspect';

/** Tries a tenant's pending migrations, and notes its version in the catalog. One that fails is a step, not a throw. */
export async function attemptMigrations(
  fleet: Fleet,
  placement: Placement & { readonly version?: string | null },
  mode: MigrationMode,
): Promise<MigrationAttempt> {
  const migrations = migrationsFor(fleet, placement.databaseUrl);
  const { version, ...attempt } = await withOwnDatabase(fleet, placement, async (db) => {
    const history = compareHistory(await db.appliedMigrations(), migrations);
    if (mode === 'inspect' || history.pending.length === 0) return { history, steps: [], version: history.version };
    const steps = await db.migrate(migrations, { rehearse: mode === 'rehearse' });
    return { history, steps, version: compareHistory(await db.appliedMigrations(), migrations).version };
  });
  if (mode !== 'rehearse' && version !== placement.version)
    await fleet.catalog.tenants.noteVersion(placement.id, version);
  return attempt;
}

/** Brings one tenant up to date for a request that is waiting, or throws an error that its caller may see. */
export async function migrateTenant(fleet: Fleet, placement: Placement): Promise<void> {
  const { steps } = await attemptMigrations(fleet, placement, 'deploy');
  const migrations = steps.filter(({ outcome }) => outcome === 'applied').map(({ name }) => name);
  if (migrations.length > 0) {
    await audit(fleet, 'tenant.migrated', await fleet.catalog.tenants.byId(placement.id), { migrations });
  }
  const failure = steps.find(({ outcome }) => outcome === 'failed');
  if (!failure) return;
  fleet.log.error({ tenantId: placement.id, migration: failure.name, cause: failure.error }, 'A migration failed.');
  throw new RowhouseError('TENANT_UNAVAILABLE', `The tenant's database could not be migrated to ${failure.name}.`, {
    retryAfter: 30,
  });
}
