import { filePathOf, placementKindOf } from '../connection-string.js';
import type { Maintenance } from '../maintenance.js';
import { PostgresTables } from './postgres-tables.js';
import { SqliteTables } from './sqlite-tables.js';
import type { Tables } from './tables.js';

/** The tables of the database that `db` is connected to. The caller must close them. */
export function openTables(db: Maintenance, url: string, dataDir: string): Tables {
  const kind = placementKindOf(url);
  return kind === 'file'
    ? new SqliteTables(filePathOf(url, dataDir))
    : new PostgresTables(db, { wholeDatabase: kind === 'database' });
}
