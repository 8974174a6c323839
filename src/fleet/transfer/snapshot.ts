import { randomUUID } from 'node:crypto';
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { TENANT_FORMAT } from '../../database/maintenance/marker.js';
import type { Fleet } from '../fleet.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import type { BackupHeader } from './backup-format.js';
import { readBackupHeader } from './read-backup.js';
import { withTables } from './with-tables.js';
import { writeBackup } from './write-backup.js';

/** An open backup file that is known to be complete and undamaged. */
export interface Snapshot {
  readonly file: FileHandle;
  readonly header: BackupHeader;
  readonly rows: number;
}

type Source = Pick<TenantEntry, 'id' | 'slug' | 'name' | 'databaseUrl'>;

/**
 * Writes a consistent copy of a tenant's data into `file`, in the backup format.
 *
 * The caller holds the tenant's lock, so that a deploy waits for that lock and not inside the database. On PostgreSQL,
 * a migration's ALTER TABLE would wait for this snapshot's read locks, and every request would then queue behind the
 * ALTER TABLE until the snapshot ended.
 */
export async function takeSnapshot(
  fleet: Fleet,
  run: RunRecorder,
  source: Source,
  file: FileHandle,
): Promise<Snapshot> {
  const { id, slug, name, databaseUrl } = source;
  run.checkpoint('read');
  const origin = { tenant: { id, slug, name }, tenantFormat: TENANT_FORMAT };
  const rows = await withOwnDatabase(fleet, source, (db) =>
    withTables(fleet, db, databaseUrl, (tables) =>
      writeBackup(tables, origin, file, (count) => run.checkpoint('read', count)),
    ),
  );
  return { file, rows, header: await readBackupHeader(file) };
}

/**
 * Gives `work` a temporary file in the data folder. A clone or a move copies through a backup in such a file, so that
 * it needs one connection at a time and shares its code with a restore. The file is unlinked as soon as it is open, so
 * not even a crash leaves a tenant's data lying about.
 */
export async function withScratchFile<Result>(
  fleet: Fleet,
  work: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const name = path.join(fleet.settings.dataDir, `.transfer-${randomUUID()}`);
  await fs.mkdir(path.dirname(name), { recursive: true });
  const file = await fs.open(name, 'wx+', 0o600);
  try {
    await fs.unlink(name);
    return await work(file);
  } finally {
    await file.close();
  }
}
