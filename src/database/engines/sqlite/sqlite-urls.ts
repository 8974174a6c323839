// Connection strings of the form `file:PATH`. A relative path starts from the data folder.

import fs from 'node:fs';
import path from 'node:path';
import type { UrlRules } from '../engine.js';
import { invalidUrl, URL_FORMS } from '../invalid-url.js';

/** The files that SQLite keeps beside a database. */
const SIDE_FILE = /-(wal|shm|journal)$/i;

/** How SQLite's connection strings are checked and compared. */
export const sqliteUrls: UrlRules = {
  scheme: /^file:/,
  alternative: 'place tenants on PostgreSQL with ROWHOUSE_TENANTS_URL',
  placementOf: () => 'SQLITE_FILE',
  beside: (_url, name) => tenantFileUrl(name),

  locate(url, dataDir) {
    const file = realPath(filePathOf(url, dataDir));
    return { placement: 'SQLITE_FILE', location: `file:${relativeTo(dataDir, file) ?? file}`, server: null };
  },

  check(url, { dataDir, fromCli }) {
    // At a terminal, a relative path is from the current folder, as it is for any other command.
    const file = realPath(filePathOf(url, fromCli ? process.cwd() : dataDir));
    const relative = relativeTo(dataDir, file);
    if (relative === undefined && !fromCli) {
      throw invalidUrl(
        'A file: connection string must stay inside the data folder. For a file elsewhere, use the CLI.',
      );
    }
    const found = fs.statSync(file, { throwIfNoEntry: false });
    if (SIDE_FILE.test(file) || file.includes('?') || (found && !found.isFile())) {
      throw invalidUrl('That name cannot be a SQLite database. Name a file, such as file:acme.db.');
    }
    return `file:${relative ?? file}`;
  },
};

/** The connection string of a file that Rowhouse creates for a tenant. */
export function tenantFileUrl(name: string): string {
  return `file:tenants/${name}.db`;
}

/** The absolute path that a `file:` connection string names. As in Prisma, it is not percent-decoded. */
export function filePathOf(url: string, dataDir: string): string {
  const file = url.replace(/^file:(\/\/(?=\/))?/, '').replace(/\?.*$/s, '');
  if (file === '' || file === ':memory:' || file.includes('\0')) {
    throw invalidUrl(`The connection string names no file. ${URL_FORMS}`);
  }
  return path.resolve(dataDir, file);
}

/** The path with its symbolic links followed. Its last parts need not exist yet. */
function realPath(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || path.dirname(file) === file) {
      throw invalidUrl(`That file cannot be reached (${String((error as NodeJS.ErrnoException).code)}).`);
    }
  }
  const folder = realPath(path.dirname(file));
  const leaf = path.join(folder, path.basename(file));
  if (!fs.lstatSync(leaf, { throwIfNoEntry: false })?.isSymbolicLink()) return leaf;
  throw invalidUrl('That path goes through a symbolic link that leads nowhere.');
}

/** A file's path from the data folder, if it is inside. Such a path still holds after the folder has moved. */
function relativeTo(dataDir: string, file: string): string | undefined {
  const parts = path.relative(realPath(dataDir), file).split(path.sep);
  return parts[0] === '..' || parts[0] === '' || path.isAbsolute(parts.join(path.sep)) ? undefined : parts.join('/');
}
