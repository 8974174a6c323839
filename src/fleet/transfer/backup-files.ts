import { constants, type Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { badInput } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { readBackupHeader } from './read-backup.js';

/** A backup's file. One that the admin API names is `confined` to the backups folder, and is never a link out of it. */
export interface BackupFile {
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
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

/** Any file, for someone who has the machine's shell anyway. */
export function fileAt(name: string): BackupFile {
  return { path: path.resolve(name), name, confined: false };
}

export function fileNamed(fleet: Fleet, name: string, field = 'backup'): BackupFile {
  if (NAME.test(name)) return { path: path.join(folderOf(fleet), name), name, confined: true };
  throw badInput(field, "A backup's name is a file name with no folder, of letters, digits and . _ - + @.");
}

export function defaultName({ id, slug }: Subject): string {
  return `${slug}-${new Date().toISOString().replaceAll(/[-:.]/g, '')}-${id.slice(0, 8)}.rowhouse`;
}

export function statOf(file: BackupFile): Promise<Stats | undefined> {
  return (file.confined ? fs.lstat : fs.stat)(file.path).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  });
}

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

/** The backups in the data folder, newest first. Other files are passed over. */
export async function listBackups(fleet: Fleet, tenant: Subject | undefined, first: number): Promise<BackupListing[]> {
  await fs.mkdir(folderOf(fleet), { recursive: true, mode: 0o700 });
  const files: { file: BackupFile; stats: Stats }[] = [];
  for (const name of await fs.readdir(folderOf(fleet))) {
    // A default name says whose it is, which saves opening every other tenant's.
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

export async function deleteBackup(fleet: Fleet, name: string): Promise<void> {
  const file = fileNamed(fleet, name, 'name');
  const { tenant } = await withBackupFile(file, readBackupHeader);
  await fs.unlink(file.path);
  await audit(fleet, 'backup.deleted', tenant, { name });
}

function folderOf({ settings }: Fleet): string {
  return path.join(settings.dataDir, 'backups');
}
