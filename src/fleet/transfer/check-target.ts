import { conflict } from '../../catalog/bad-input.js';
import { CATALOG_TABLE } from '../../catalog/install-catalog.js';
import type { Placement } from '../../database/session.js';
import { isCatalog } from '../database-url.js';
import type { Fleet } from '../fleet.js';
import { reach } from '../reach.js';

/** What an otherwise empty database may hold. The last is PostGIS's. */
const HARMLESS = /^(_rowhouse_.*|_prisma_migrations|spatial_ref_sys)$/;

/**
 * Loading a copy replaces what a database holds, so one that exists must be empty. This looks inside, since two
 * connection strings can name one database. Returns whether it exists.
 */
export function checkTarget({ databases }: Fleet, target: Placement, { marked = false } = {}): Promise<boolean> {
  return reach(async () => {
    if (!(await databases.exists(target.databaseUrl))) return false;
    await databases.maintain(target, async (db) => {
      const tables = await db.tables();
      if (tables.includes(CATALOG_TABLE)) throw isCatalog();
      const marker = await db.readMarker();
      if (marker !== undefined && !(marked && marker === target.id)) {
        throw conflict('databaseUrl', "That database holds a tenant's data. Name a new database, or an empty one.");
      }
      const table = tables.find((name) => !HARMLESS.test(name));
      if (table === undefined) return;
      throw conflict('databaseUrl', `That database has tables, such as ${table}. Name a new database, or an empty one.`);
    });
    return true;
  });
}
