import { badInput } from '../../catalog/input-errors.js';
import { suggest } from '../../project/suggest.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { findTenant, checkRegistered } from '../tenants/find-tenant.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { migrationStatusOf, type MigrationStatus } from './migration-status.js';
import { migrationsFor } from './migrations-for.js';

export interface Resolution {
  readonly slug: string;
  readonly migration: string;
  /** What the operator has done by hand: finished the migration, or undone it so that a deploy can try it again. */
  readonly as: 'applied' | 'rolled-back';
}

/**
 * Records what an operator has done by hand about a migration that failed half applied, which unblocks the tenant's
 * deploys. It changes only the migration history, and runs none of the migration's SQL.
 */
export async function resolveMigration(
  fleet: Fleet,
  { slug, migration: name, as }: Resolution,
): Promise<MigrationStatus> {
  const tenant = checkRegistered(await findTenant(fleet, slug));
  const migrations = migrationsFor(fleet, tenant.databaseUrl);
  const migration = migrations.find((known) => known.name === name);
  if (!migration) {
    const near = suggest(
      name,
      migrations.map((known) => known.name),
    );
    throw badInput('migration', `The app has no migration ${JSON.stringify(name)}.${near}`);
  }
  await withOwnDatabase(fleet, tenant, (db) => db.resolveMigration(migration, as));
  await audit(fleet, 'migrations.resolved', tenant, { migration: name, as });
  return migrationStatusOf(fleet, tenant);
}
