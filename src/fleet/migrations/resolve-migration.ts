import { badInput } from '../../catalog/input-errors.js';
import { suggest } from '../../project/suggest.js';
import { audit } from '../audit.js';
import { findTenant } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';
import { checkRegistered } from '../runs/select-tenants.js';
import { migrationStatusOf, type MigrationStatus } from './migration-status.js';
import { migrationsFor, withOwnDatabase } from './own-database.js';

export interface Resolution {
  readonly slug: string;
  readonly migration: string;
  /** What the operator has done by hand: finished the migration, or undone it so that a deploy can try it again. */
  readonly as: 'applied' | 'rolled-back';
}

/** Changes only the tenant's history of migrations. It runs no SQL of the migration's. */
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
