import fs from 'node:fs';
import { ProjectError } from '../../errors.js';
import { PROVIDERS, type Provider } from '../model.js';
import { readSchema, type PrismaSchema } from '../schema/read-schema.js';
import { locateFiles, migrationFolders } from './locate-files.js';

/** An app's Prisma files, as found on disk. Prisma has not validated them yet. */
export interface AppFiles {
  readonly schema: PrismaSchema;
  /** Each provider's folder of migrations, which need not exist. */
  readonly folders: Record<Provider, string>;
  /** The schema's own provider, then each other one that has a folder of migrations. */
  readonly providers: readonly Provider[];
  /** The paths of the schema, the Prisma config and the folders of migrations that the app uses. */
  readonly sources: readonly string[];
}

/** Finds and reads the Prisma schema of the app in `dir`, and works out which providers the app has migrations for. */
export async function readApp(dir: string): Promise<AppFiles> {
  const locations = await locateFiles(dir);
  if (locations.schema === undefined) {
    throw new ProjectError(
      `There is no Prisma schema in ${dir}. Expected prisma/schema.prisma, or a prisma.config.ts that names one. ` +
        'Run `rowhouse init` to start an app here.',
    );
  }
  const schema = readSchema(dir, locations.schema);
  const folders = migrationFolders(schema, locations);
  const others = PROVIDERS.filter((provider) => provider !== schema.provider && fs.existsSync(folders[provider]));
  const providers = [schema.provider, ...others];
  const sources = [locations.schema, locations.prismaConfig ?? [], providers.map((provider) => folders[provider])];
  return { schema, folders, providers, sources: sources.flat() };
}
