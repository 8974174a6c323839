import { badInput, conflict } from '../../catalog/input-errors.js';
import type { TenantReader } from '../../catalog/tables/tenant-table.js';
import { engineOf, providerOf } from '../../database/connection-string.js';
import type { DatabaseLocation } from '../../database/engines/engine.js';
import type { ProviderFiles } from '../../project/project.js';
import type { Fleet } from '../fleet.js';

const FIELD = 'databaseUrl';

/** Checks a connection string that a person gave for a tenant, without connecting, and returns it as it is stored. */
export function checkDatabaseUrl(fleet: Fleet, text: string): string {
  const given = text.trim();
  if (/\p{Cc}/u.test(given)) throw badInput(FIELD, 'The connection string holds a line break or a control character.');
  const url = engineOf(given).urls.check(given, { dataDir: fleet.settings.dataDir, fromCli: fleet.actor === 'cli' });
  const { location } = locateDatabase(fleet, url);
  if (location === locateDatabase(fleet, fleet.settings.catalogUrl).location) throw catalogDatabaseError();
  providerFilesFor(fleet, url);
  return url;
}

/** The error for a connection string that was given for a tenant, but leads to a catalog. */
export function catalogDatabaseError(): Error {
  return conflict(FIELD, 'That database is a Rowhouse catalog. A tenant needs a database of its own.');
}

/**
 * The app's schema and migrations for the engine that a connection string names. It throws if the app cannot keep a
 * tenant there, so some callers use it only as a check.
 */
export function providerFilesFor({ project }: Fleet, url: string): ProviderFiles {
  const provider = providerOf(url);
  const { urls } = engineOf(url);
  const fixed = [...project.models.values(), ...project.enums.values()].find(({ schema }) => schema !== undefined);
  if (fixed && urls.placementOf(url) === 'POSTGRES_SCHEMA') {
    throw badInput(
      FIELD,
      `${fixed.name} has a @@schema, which tenants would share. Give each a database, with no ?schema=.`,
    );
  }
  const files = project.providers.get(provider);
  if (files && (files.migrations.length > 0 || project.models.size === 0)) return files;
  throw badInput(
    FIELD,
    files
      ? 'The app has no migrations yet. Write the first with `rowhouse migrate new init`.'
      : `The app has no migrations for ${provider}. Add them in prisma/migrations-${provider}, or ${urls.alternative}.`,
  );
}

/**
 * Works out where a connection string points. `location` has no credentials or options, and is the same however the
 * string is spelled, so the catalog uses it to tell whether two strings name the same database.
 */
export function locateDatabase({ settings }: Pick<Fleet, 'settings'>, url: string): DatabaseLocation {
  return engineOf(url).urls.locate(url, settings.dataDir);
}

/**
 * Throws if a database belongs to a tenant other than `tenantId`. It also refuses a schema inside a database that would
 * be dropped when some tenant is purged, since the schema would go with it.
 */
export async function refuseTakenDatabase(tenants: TenantReader, location: string, tenantId?: string): Promise<void> {
  const holder = await tenants.byLocation(location);
  if (holder && holder.id !== tenantId) {
    const state = holder.status === 'PROVISIONING' ? ', whose registration has not finished' : '';
    throw conflict(FIELD, `That database belongs to the tenant "${holder.slug}"${state}.`);
  }

  const [database = '', schema] = location.split('?schema=');
  const databaseHolder = schema === undefined ? undefined : await tenants.byLocation(database);
  if (databaseHolder && (databaseHolder.owned || databaseHolder.location !== database)) {
    throw conflict(
      FIELD,
      `That schema is in a database of the tenant "${databaseHolder.slug}", and would be purged with it.`,
    );
  }
}
