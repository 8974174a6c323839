import fs from 'node:fs';
import path from 'node:path';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantTable } from '../../catalog/tables/tenant-table.js';
import { filePathOf, placementKindOf, postgresAddressOf, providerOf } from '../../database/connection-string.js';
import type { ProviderFiles } from '../../project/project.js';
import type { Fleet } from '../fleet.js';

const FIELD = 'databaseUrl';
const SQLITE_SIDE_FILE = /-(wal|shm|journal)$/i;
const KINDS = { file: 'SQLITE_FILE', database: 'POSTGRES_DATABASE', schema: 'POSTGRES_SCHEMA' } as const;

export type DatabaseLocation = Pick<TenantEntry, 'placement' | 'location' | 'server'>;

/** Checks a connection string that a person gave for a tenant, without connecting, and returns it as it is stored. */
export function checkDatabaseUrl(fleet: Fleet, text: string): string {
  const given = text.trim();
  if (/\p{Cc}/u.test(given)) throw badInput(FIELD, 'The connection string holds a line break or a control character.');
  const url = given.startsWith('file:') ? checkFileUrl(fleet, given) : given;
  const { location, placement } = locateDatabase(fleet, url);
  if (placement === 'POSTGRES_SCHEMA' && postgresAddressOf(url).schema === '*') {
    throw badInput(FIELD, "`?schema=*` is for a server's connection string. Name this tenant's schema.");
  }
  if (location === locateDatabase(fleet, fleet.settings.catalogUrl).location) throw catalogDatabaseError();
  providerFilesFor(fleet, url);
  return url;
}

export function catalogDatabaseError(): Error {
  return conflict(FIELD, 'That database is a Rowhouse catalog. A tenant needs a database of its own.');
}

/** The app's migrations for the engine that a connection string names. */
export function providerFilesFor({ project }: Fleet, url: string): ProviderFiles {
  const provider = providerOf(url);
  const fixed = [...project.models.values(), ...project.enums.values()].find(({ schema }) => schema !== undefined);
  if (fixed && placementKindOf(url) === 'schema') {
    throw badInput(
      FIELD,
      `${fixed.name} has a @@schema, which tenants would share. Give each a database, with no ?schema=.`,
    );
  }
  const files = project.providers.get(provider);
  if (files && (files.migrations.length > 0 || project.models.size === 0)) return files;
  const elsewhere =
    provider === 'sqlite' ? 'place tenants on PostgreSQL with ROWHOUSE_TENANTS_URL' : 'keep tenants in SQLite files';
  throw badInput(
    FIELD,
    files
      ? 'The app has no migrations yet. Write the first with `rowhouse migrate new init`.'
      : `The app has no migrations for ${provider}. Add them in prisma/migrations-${provider}, or ${elsewhere}.`,
  );
}

/** Where a connection string points. `location` is the same for all of its spellings, and has no credentials. */
export function locateDatabase({ settings }: Pick<Fleet, 'settings'>, url: string): DatabaseLocation {
  const placement = KINDS[placementKindOf(url)];
  if (placement === 'SQLITE_FILE') {
    const file = realPath(filePathOf(url, settings.dataDir));
    return { placement, location: `file:${relativeTo(settings.dataDir, file) ?? file}`, server: null };
  }
  const { server, database, schema } = postgresAddressOf(url);
  const query = schema === undefined ? '' : `?schema=${encodeURIComponent(schema)}`;
  return { placement, location: `${server}/${encodeURIComponent(database)}${query}`, server };
}

/** Refuses a database that another tenant has, and a schema that would go when another tenant is purged. */
export async function refuseTakenDatabase(tenants: TenantTable, location: string, tenantId?: string): Promise<void> {
  const holder = await tenants.byLocation(location);
  if (holder && holder.id !== tenantId) {
    const state = holder.status === 'PROVISIONING' ? ', whose registration has not finished' : '';
    throw conflict(FIELD, `That database belongs to the tenant "${holder.slug}"${state}.`);
  }

  const [database = '', schema] = location.split('?schema=');
  const landlord = schema === undefined ? undefined : await tenants.byLocation(database);
  if (landlord && (landlord.owned || landlord.location !== database)) {
    throw conflict(
      FIELD,
      `That schema is in a database of the tenant "${landlord.slug}", and would be purged with it.`,
    );
  }
}

function checkFileUrl({ settings, actor }: Fleet, url: string): string {
  // At a terminal, a relative path is from the current folder, as it is for any other command.
  const file = realPath(filePathOf(url, actor === 'cli' ? process.cwd() : settings.dataDir));
  const relative = relativeTo(settings.dataDir, file);
  if (relative === undefined && actor !== 'cli') {
    throw badInput(
      FIELD,
      'A file: connection string must stay inside the data folder. For a file elsewhere, use the CLI.',
    );
  }
  const found = fs.statSync(file, { throwIfNoEntry: false });
  if (SQLITE_SIDE_FILE.test(file) || file.includes('?') || (found && !found.isFile())) {
    throw badInput(FIELD, 'That name cannot be a SQLite database. Name a file, such as file:acme.db.');
  }
  return `file:${relative ?? file}`;
}

/** The path with its symbolic links followed. Its last parts need not exist yet. */
function realPath(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || path.dirname(file) === file) {
      throw badInput(FIELD, `That file cannot be reached (${String((error as NodeJS.ErrnoException).code)}).`);
    }
  }
  const folder = realPath(path.dirname(file));
  const leaf = path.join(folder, path.basename(file));
  if (!fs.lstatSync(leaf, { throwIfNoEntry: false })?.isSymbolicLink()) return leaf;
  throw badInput(FIELD, 'That path goes through a symbolic link that leads nowhere.');
}

/** A file's path from the data folder, if it is inside. Such a path still holds after the folder has moved. */
function relativeTo(dataDir: string, file: string): string | undefined {
  const parts = path.relative(realPath(dataDir), file).split(path.sep);
  return parts[0] === '..' || parts[0] === '' || path.isAbsolute(parts.join(path.sep)) ? undefined : parts.join('/');
}
