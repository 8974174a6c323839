import { badInput, conflict } from '../../catalog/input-errors.js';
import type { TenantTable } from '../../catalog/tables/tenant-table.js';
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

export function catalogDatabaseError(): Error {
  return conflict(FIELD, 'That database is a Rowhouse catalog. A tenant needs a database of its own.');
}

/** The app's migrations for the engine that a connection string names. */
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

/** Where a connection string points. `location` is the same for all of its spellings, and has no credentials. */
export function locateDatabase({ settings }: Pick<Fleet, 'settings'>, url: string): DatabaseLocation {
  return engineOf(url).urls.locate(url, settings.dataDir);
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
