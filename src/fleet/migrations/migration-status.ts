import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { describeFailure } from '../runs/describe-failure.js';
import { checkConcurrency, inParallel } from '../runs/in-parallel.js';
import { selectTenants } from '../runs/select-tenants.js';
import { attemptMigrations } from './migrate-tenant.js';
import type { MigrationHistory } from './migration-history.js';

export type MigrationState = 'CURRENT' | 'BEHIND' | 'AHEAD' | 'FAILED' | 'UNREACHABLE';

/** Where one tenant's database stands against the app's migrations. */
export interface MigrationStatus extends Omit<MigrationHistory, 'unfinished'> {
  readonly slug: string;
  readonly state: MigrationState;
  readonly failedMigration: string | null;
  readonly error: string | null;
  /** Whether the migration failed half applied, which blocks this tenant's deploys until an operator resolves it. */
  readonly unresolved: boolean;
}

export interface VersionCount {
  readonly version: string | null;
  readonly tenants: number;
  /** Whether it is the last of the app's migrations. */
  readonly latest: boolean;
}

const NO_FAILURE = { failedMigration: null, error: null, unresolved: false };

/** Opens each tenant's database to find its status. Without `slugs`, that is every active and suspended tenant. */
export async function migrationStatus(fleet: Fleet, slugs?: readonly string[] | null): Promise<MigrationStatus[]> {
  const tenants = await selectTenants(fleet, slugs, ['ACTIVE', 'SUSPENDED']);
  return inParallel(tenants, checkConcurrency(undefined), (tenant) => migrationStatusOf(fleet, tenant));
}

/** One tenant's status. A database that cannot be opened gives the state `UNREACHABLE`, not an error. */
export async function migrationStatusOf(fleet: Fleet, tenant: TenantEntry): Promise<MigrationStatus> {
  const { slug } = tenant;
  let found: MigrationHistory;
  try {
    ({ history: found } = await attemptMigrations(fleet, tenant, 'inspect'));
  } catch (error) {
    const unknown = { version: tenant.version, pending: [], edited: [], ahead: [] };
    return { slug, state: 'UNREACHABLE', ...unknown, ...NO_FAILURE, error: describeFailure(fleet, error) };
  }

  const { unfinished, ...history } = found;
  if (unfinished?.error !== undefined) {
    return {
      slug,
      state: 'FAILED',
      ...history,
      failedMigration: unfinished.name,
      error: unfinished.error,
      unresolved: true,
    };
  }
  if (history.pending.length === 0) {
    return { slug, state: history.ahead.length > 0 ? 'AHEAD' : 'CURRENT', ...history, ...NO_FAILURE };
  }
  // A migration that was rolled back leaves no trace in the database, so its failure is known only from the run.
  const lastDeploy = await fleet.catalog.runResults.lastDeployOf(tenant.id);
  const { outcome, stoppedAt = '', error = null, unresolved } = lastDeploy ?? {};
  return outcome === 'FAILED' && !unresolved && history.pending.includes(stoppedAt)
    ? { slug, state: 'FAILED', ...history, failedMigration: stoppedAt, error, unresolved: false }
    : { slug, state: 'BEHIND', ...history, ...NO_FAILURE };
}

/**
 * How many tenants are at each version, newest first. It uses the versions noted in the catalog, and opens no tenant's
 * database.
 */
export async function versionSpread({ catalog, project }: Fleet): Promise<VersionCount[]> {
  const latest = new Set([...project.providers.values()].map(({ migrations }) => migrations.at(-1)?.name ?? null));
  const rows = await catalog.tenants.countByVersion();
  return rows.map((row) => ({ ...row, latest: latest.has(row.version) }));
}
