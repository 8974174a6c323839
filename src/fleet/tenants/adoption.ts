import { conflict } from '../../catalog/input-errors.js';
import { holdsCatalog } from '../../catalog/install-catalog.js';
import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { Placement } from '../../database/session.js';
import type { Migration } from '../../project/project.js';
import type { Fleet } from '../fleet.js';
import { catalogDatabaseError, providerFilesFor } from '../servers/database-url.js';
import { tryConnectionString } from '../servers/try-connection-string.js';

const FIELD = 'databaseUrl';
/** Tables that a database may have and still count as empty. PostGIS installs the second. */
const IGNORED_TABLES = ['_prisma_migrations', 'spatial_ref_sys'];

/**
 * Checks that an existing database can become a tenant's: it must be empty, or built by Prisma Migrate from this app's
 * migrations. It changes nothing.
 *
 * Two different connection strings can lead to one database, so the catalog alone cannot say whether it is taken. This
 * therefore also looks for a marker, the row in which each tenant's database holds that tenant's id.
 */
export async function checkAdoptable(fleet: Fleet, placement: Placement): Promise<void> {
  const { migrations } = providerFilesFor(fleet, placement.databaseUrl);
  const marker = await tryConnectionString(() =>
    fleet.databases.maintain(placement, async (db) => {
      const tables = await db.tables();
      if (holdsCatalog(tables)) throw catalogDatabaseError();
      const found = await db.readMarker();
      if (found === undefined) await checkHistory(fleet, db, tables, migrations);
      return found;
    }),
  );
  if (marker === undefined) return;

  const holder = await fleet.catalog.tenants.byId(marker);
  throw conflict(
    FIELD,
    holder
      ? `That database belongs to the tenant "${holder.slug}".`
      : 'That database belongs to a tenant of another catalog. Purge it there, or if that catalog is gone, empty the table _rowhouse_marker.',
  );
}

async function checkHistory(
  { project }: Fleet,
  db: Maintenance,
  tables: string[],
  migrations: readonly Migration[],
): Promise<void> {
  const applied = await db.appliedMigrations();
  const failed = applied.find(({ finished, error }) => !finished && error !== undefined);
  if (failed) {
    throw conflict(
      FIELD,
      `The migration ${failed.name} failed in that database. Mend it with \`prisma migrate resolve\` first.`,
    );
  }
  const [first] = migrations;
  if (first === undefined) return;
  const isOurs = [...project.models.values()].some((model) => tables.includes(model.table));
  const namesake = applied.find(({ name }) => name === first.name);
  if (namesake) {
    // Many apps call their first migration 0_init, so the checksum or one of the tables must match as well.
    if (isOurs || first.matches(namesake.checksum)) return;
    throw conflict(FIELD, `That database is another app's: its migration ${first.name} differs, and so do its tables.`);
  }

  const [foreign] = applied;
  if (foreign) {
    throw conflict(
      FIELD,
      `That database has another history: its first migration is ${foreign.name}, and this app's is ${first.name}.`,
    );
  }
  const table = tables.find((name) => !name.startsWith('_rowhouse_') && !IGNORED_TABLES.includes(name));
  if (table === undefined) return;
  throw conflict(
    FIELD,
    `That database has tables, such as ${table}, but no Prisma migration history. ` +
      (isOurs
        ? `If it matches the app's migrations, record them with \`prisma migrate resolve --applied ${first.name}\` and so on.`
        : "None is this app's, so check the connection string."),
  );
}
