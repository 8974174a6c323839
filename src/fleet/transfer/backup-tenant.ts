import { conflict } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { recordRun } from '../runs/record-run.js';
import type { RunOptions } from '../runs/run.js';
import { findTenant, checkRegistered } from '../tenants/find-tenant.js';
import { withTenantLock } from '../tenants/tenant-lock.js';
import { defaultName, fileNamed, statOf, withBackupFile, type BackupFile } from './backup-files.js';
import { formatRowCount } from './format-row-count.js';
import { findKept } from './kept-databases.js';
import { readBackupHeader } from './read-backup.js';
import { takeSnapshot } from './snapshot.js';
import { writeAtomically } from './write-atomically.js';

export interface BackupInput {
  readonly slug: string;
  /** Where to write it. The default is a new name in the `backups` folder of the data folder. */
  readonly file?: BackupFile | undefined;
  /** The location of a database that a move or a restore has kept, to back up in place of the one that serves. */
  readonly from?: string | null | undefined;
}

/**
 * Writes one consistent snapshot of a tenant to a file, as a run. The tenant goes on serving, and the file appears only
 * once it is complete.
 */
export async function backupTenant(fleet: Fleet, input: BackupInput, options: RunOptions = {}) {
  const tenant = checkRegistered(await findTenant(fleet, input.slug));
  const kept = typeof input.from === 'string' ? await findKept(fleet, tenant, input.from) : undefined;
  const backup = input.file ?? fileNamed(fleet, defaultName(tenant));
  await checkReplaceable(backup, tenant);

  return recordRun(fleet, { kind: 'BACKUP', tenant }, options, async (run) => {
    const { rows, bytes, location } = await withTenantLock(fleet, tenant, (current) =>
      writeAtomically(backup.path, async (file) => {
        const { databaseUrl, location } = kept ?? current;
        const { rows } = await takeSnapshot(fleet, run, { ...tenant, databaseUrl }, file);
        return { rows, bytes: (await file.stat()).size, location };
      }),
    );
    await audit(fleet, 'tenant.backedUp', tenant, { run: run.id, name: backup.name, location, rows, bytes });
    const message = `Backed up "${tenant.slug}" (${formatRowCount(rows)}) to ${fleet.actor === 'cli' ? backup.path : backup.name}.`;
    return { file: backup.path, rows, bytes, message, warnings: [] };
  });
}

/**
 * Decides whether an existing file may be overwritten. A nightly command may write to the same path each time, so the
 * CLI may replace an empty file or a backup of the same tenant. Anything else is refused, so that a mistyped path
 * cannot destroy a database or another tenant's backup. The admin API never overwrites.
 */
async function checkReplaceable(backup: BackupFile, tenant: TenantEntry): Promise<void> {
  const found = await statOf(backup);
  if (!found) return;
  const name = JSON.stringify(backup.name);
  if (backup.confined) throw conflict('name', `There is a backup named ${name} already. Choose another name.`);
  if (!found.isFile()) throw conflict('name', `${name} is not an ordinary file. Name a file to write.`);
  const header = await withBackupFile(backup, readBackupHeader).catch(() => undefined);
  if (found.size === 0 || header?.tenant.id === tenant.id || header?.tenant.slug === tenant.slug) return;
  throw conflict('name', `${name} exists, and is not a backup of "${tenant.slug}". Remove it, or choose another name.`);
}
