import type { MigrationStep } from '../../database/migrate/steps.js';
import type { Placement } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { compareHistory, type MigrationHistory } from './migration-history.js';
import { migrationsFor } from './migrations-for.js';

export interface MigrationAttempt {
  /** The database's history before the attempt. */
  readonly history: MigrationHistory;
  /** What happened to each migration that was tried. */
  readonly steps: readonly MigrationStep[];
}

/**
 * `deploy` applies pending migrations, `rehearse` tries them and rolls them back, and `inspect` only reads the history.
 */
export type MigrationMode = 'deploy' | 'rehearse' | 'inspect';

/**
 * Tries one tenant's pending migrations, and notes its version in the catalog. A migration that fails is returned as a
 * failed step. This throws only for other faults, such as a database that cannot be reached.
 */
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

/**
 * Migrates a tenant whose request has found it behind, for apps that set `migrateOnAccess`. The cause of a failure goes
 * to the log, and the error that is thrown is safe to show the request's caller.
 */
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
