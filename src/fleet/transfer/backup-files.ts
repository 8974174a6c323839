import { constants, type Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { badInput } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { readBackupHeader } from './read-backup.js';

/** A file to write a backup to, or to read one from. */
export interface BackupFile {
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
  /**
   * True for a file in the backups folder, which is all that the admin API may name. A symbolic link is then not
   * followed, since it could lead out of the folder.
   */
  readonly confined: boolean;
}

export interface BackupListing {
  readonly name: string;
  readonly bytes: number;
  readonly createdAt: Date;
  /** The tenant's slug at the time. */
  readonly slug: string;
  readonly tenantId: string;
  readonly version: string | null;
}

type Subject = Pick<TenantEntry, 'id' | 'slug'>;

const NAME = /^\w[\w.+@-]{0,199}$/;
const DEFAULT_NAME = /^(?<slug>.+)-\d{8}T\d{9}Z-(?<id>\w{8})\.rowhouse$/;

/** A backup at any path. Only the CLI uses this, since its user has a shell on the machine anyway. */
export function fileAt(name: string): BackupFile {
  return { path: path.resolve(name), name, confined: false };
}

/** The backup with this name in the backups folder. It refuses a name that could lead out of the folder. */
export function fileNamed(fleet: Fleet, name: string, field = 'backup'): BackupFile {
  if (NAME.test(name)) return { path: path.join(folderOf(fleet), name), name, confined: true };
  throw badInput(field, "A backup's name is a file name with no folder, of letters, digits and . _ - + @.");
}

/** A new name for a backup of this tenant, made of its slug, the time and the start of its id. */
export function defaultName({ id, slug }: Subject): string {
  return `${slug}-${new Date().toISOString().replaceAll(/[-:.]/g, '')}-${id.slice(0, 8)}.rowhouse`;
}

/** Returns nothing if the file does not exist. */
export function statOf(file: BackupFile): Promise<Stats | undefined> {
  return (file.confined ? fs.lstat : fs.stat)(file.path).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  });
}

/** Opens a backup for reading, runs `work` on it, and closes it. */
export async function withBackupFile<Result>(
  backup: BackupFile,
  work: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const found = await statOf(backup);
  if (!found) {
    throw new RowhouseError('NOT_FOUND', `There is no backup ${JSON.stringify(backup.name)}.`, {
      extensions: { field: 'backup' },
    });
  }
  if (!found.isFile()) throw badInput('backup', `${JSON.stringify(backup.name)} is not an ordinary file.`);
  const file = await fs.open(backup.path, constants.O_RDONLY | (backup.confined ? constants.O_NOFOLLOW : 0));
  try {
    return await work(file);
  } finally {
    await file.close();
  }
}

/**
 * The newest `first` backups in the backups folder, of one tenant or of all. Files that are not backups are skipped.
 */
export async function listBackups(fleet: Fleet, tenant: Subject | undefined, first: number): Promise<BackupListing[]> {
  await fs.mkdir(folderOf(fleet), { recursive: true, mode: 0o700 });
  const files: { file: BackupFile; stats: Stats }[] = [];
  for (const name of await fs.readdir(folderOf(fleet))) {
    // A default name shows which tenant the backup is of, so other tenants' backups need not be opened.
    const owner = DEFAULT_NAME.exec(name)?.groups;
    if (!NAME.test(name) || (tenant && owner && owner.slug !== tenant.slug && owner.id !== tenant.id.slice(0, 8)))
      continue;
    const file = fileNamed(fleet, name);
    const stats = await statOf(file);
    if (stats?.isFile()) files.push({ file, stats });
  }

  const listings: BackupListing[] = [];
  for (const { file, stats } of files.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)) {
    if (listings.length >= first) break;
    const header = await withBackupFile(file, readBackupHeader).catch(() => undefined);
    if (!header || (tenant && header.tenant.id !== tenant.id && header.tenant.slug !== tenant.slug)) continue;
    const { id: tenantId, slug } = header.tenant;
    const version = header.migrations.at(-1) ?? null;
    listings.push({
      name: file.name,
      bytes: stats.size,
      createdAt: new Date(header.createdAt),
      slug,
      tenantId,
      version,
    });
  }
  return listings;
}

/** Deletes a file from the backups folder. It refuses a file that is not a backup. */
export async function deleteBackup(fleet: Fleet, name: string): Promise<void> {
  const file = fileNamed(fleet, name, 'name');
  const { tenant } = await withBackupFile(file, readBackupHeader);
  await fs.unlink(file.path);
  await audit(fleet, 'backup.deleted', tenant, { name });
}

function folderOf({ settings }: Fleet): string {
  return path.join(settings.dataDir, 'backups');
}
