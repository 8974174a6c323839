import { providerOf } from '../../database/connection-string.js';
import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Fleet } from '../fleet.js';

/** The app's migrations for the engine that this connection string names. */
export function migrationsFor({ project }: Fleet, databaseUrl: string): readonly Migration[] {
  const provider = providerOf(databaseUrl);
  const files = project.providers.get(provider);
  if (files) return files.migrations;
  throw new RowhouseError('CONFLICT', `The app has no migrations for ${provider}. Add prisma/migrations-${provider}.`);
}
