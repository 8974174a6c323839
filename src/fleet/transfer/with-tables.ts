import { engineOf } from '../../database/connection-string.js';
import type { Maintenance } from '../../database/maintenance/maintenance.js';
import type { BulkTables } from '../../database/transfer/tables.js';
import type { Fleet } from '../fleet.js';

/** Runs `work` on the tables of the database at `url`, which `db` is connected to. */
export function withTables<Result>(
  { settings }: Pick<Fleet, 'settings'>,
  db: Maintenance,
  url: string,
  work: (tables: BulkTables) => Promise<Result>,
): Promise<Result> {
  return engineOf(url).transfer.withTables(db, url, settings.dataDir, work);
}
