import { providerOf } from '../../database/connection-string.js';
import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { Placement } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Fleet } from '../fleet.js';

/** Maintains a database only if it carries the tenant's marker, so a wrong connection string touches nobody's data. */
export function withOwnDatabase<Result>(
  fleet: Fleet,
  placement: Placement,
  work: (db: Maintenance) => Promise<Result>,
): Promise<Result> {
  return fleet.databases.maintain(placement, async (db) => {
    if ((await db.readMarker()) === placement.id) return work(db);
    throw new RowhouseError(
      'TENANT_UNAVAILABLE',
      "The tenant's connection string leads to a database that is not its own. Correct it, or restore a backup.",
    );
  });
}

/** The app's migrations for a database with this connection string. */
export function migrationsFor({ project }: Fleet, databaseUrl: string): readonly Migration[] {
  const provider = providerOf(databaseUrl);
  const files = project.providers.get(provider);
  if (files) return files.migrations;
  throw new RowhouseError('CONFLICT', `The app has no migrations for ${provider}. Add prisma/migrations-${provider}.`);
}
