import { conflict } from '../../catalog/input-errors.js';
import { CATALOG_TABLE } from '../../catalog/install-catalog.js';
import type { Placement } from '../../database/session.js';
import { labelOf } from '../../database/transfer/tables.js';
import { engineOf } from '../../database/connection-string.js';
import { catalogDatabaseError } from '../servers/database-url.js';
import type { Fleet } from '../fleet.js';
import { tryConnectionString } from '../servers/try-connection-string.js';

/**
 * Loading a copy replaces what a database holds, so one that exists must be empty. This looks inside, since two
 * connection strings can name one database. Returns whether it exists.
 */
export function checkTarget(
  { databases, settings }: Fleet,
  target: Placement,
  { marked = false } = {},
): Promise<boolean> {
  return tryConnectionString(async () => {
    if (!(await databases.exists(target.databaseUrl))) return false;
    await databases.maintain(target, async (db) => {
      if ((await db.tables()).includes(CATALOG_TABLE)) throw catalogDatabaseError();
      const marker = await db.readMarker();
      if (marker !== undefined && !(marked && marker === target.id)) {
        throw conflict('databaseUrl', "That database holds a tenant's data. Name a new database, or an empty one.");
      }
      // The layout is what a load would touch, which in a whole database is more than one schema.
      const layout = await engineOf(target.databaseUrl).transfer.withTables(
        db,
        target.databaseUrl,
        settings.dataDir,
        (tables) => tables.snapshot((found) => Promise.resolve(found)),
      );
      const table = layout.tables.find(({ name }) => !name.startsWith('_rowhouse_'));
      if (!table && layout.migrations.length === 0) return;
      const content = table ? `tables, such as ${labelOf(table)}` : 'a history of migrations';
      throw conflict('databaseUrl', `That database has ${content}. Name a new database, or an empty one.`);
    });
    return true;
  });
}
