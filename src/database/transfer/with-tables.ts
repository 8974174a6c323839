import { filePathOf, placementKindOf } from '../connection-string.js';
import type { Maintenance } from '../migrate/maintenance.js';
import { PostgresTables } from '../engines/postgres/transfer/postgres-tables.js';
import { SqliteTables } from '../engines/sqlite/transfer/sqlite-tables.js';
import type { BulkTables } from './tables.js';

/** Runs `work` on the tables of the database that `db` is connected to. */
export async function withTables<Result>(
  db: Maintenance,
  url: string,
  dataDir: string,
  work: (tables: BulkTables) => Promise<Result>,
): Promise<Result> {
  const kind = placementKindOf(url);
  if (kind !== 'file') return work(new PostgresTables(db, { wholeDatabase: kind === 'database' }));
  const tables = new SqliteTables(filePathOf(url, dataDir));
  try {
    return await work(tables);
  } finally {
    tables.close();
  }
}
