import { conflict } from '../../catalog/input-errors.js';
import { holdsCatalog } from '../../catalog/install-catalog.js';
import type { Placement } from '../../database/session.js';
import { tableLabel } from '../../database/transfer/tables.js';
import type { Fleet } from '../fleet.js';
import { catalogDatabaseError } from '../servers/database-url.js';
import { tryConnectionString } from '../servers/try-connection-string.js';
import { withTables } from './with-tables.js';

/**
 * Checks that a database can receive a copy of a tenant, and returns whether it exists. Loading a copy replaces what
 * the database holds, so one that exists must be empty. The catalog alone cannot tell, since two different connection
 * strings can lead to one database, so this looks inside.
 *
 * With `marked`, the database may already have the marker (the row with its tenant's id) of `target`.
 */
export function checkTarget(
  { databases, settings }: Fleet,
  target: Placement,
  { marked = false } = {},
): Promise<boolean> {
  return tryConnectionString(async () => {
    if (!(await databases.exists(target.databaseUrl))) return false;
    await databases.maintain(target, async (db) => {
      if (holdsCatalog(await db.tables())) throw catalogDatabaseError();
      const marker = await db.readMarker();
      if (marker !== undefined && !(marked && marker === target.id)) {
        throw conflict('databaseUrl', "That database holds a tenant's data. Name a new database, or an empty one.");
      }
      // `db.tables()` lists one schema. A load into a whole PostgreSQL database touches its other schemas too, and the
      // layout covers them all.
      const layout = await withTables({ settings }, db, target.databaseUrl, (tables) =>
        tables.snapshot((found) => Promise.resolve(found)),
      );
      const table = layout.tables.find(({ name }) => !name.startsWith('_rowhouse_'));
      if (!table && layout.migrations.length === 0) return;
      const content = table ? `tables, such as ${tableLabel(table)}` : 'a history of migrations';
      throw conflict('databaseUrl', `That database has ${content}. Name a new database, or an empty one.`);
    });
    return true;
  });
}
