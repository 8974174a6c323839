import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { messageOf, ProjectError } from '../../errors.js';
import type { Provider } from '../model.js';
import { perProvider } from '../providers.js';
import type { PrismaSchema } from '../schema/read-schema.js';
import { decodeText } from './decode-text.js';
import { importAppFile } from './import-app-file.js';

/** Where an app says that its Prisma files are. All paths are absolute. */
export interface PrismaLocations {
  readonly prismaConfig: string | undefined;
  readonly schema: string | undefined;
  readonly migrations: string | undefined;
}

/** The extensions that a configuration file may have, whether it is Prisma's or Rowhouse's. */
export const SCRIPT_EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];

const PRISMA_CONFIGS = [
  'prisma7.config',
  '.config/prisma7',
  'prisma.config',
  '.config/prisma',
  '.config/prisma.config',
];
const DEFAULT_SCHEMAS = ['prisma/schema.prisma', 'schema.prisma', 'prisma/schema'];

const prismaSettings = z.object({
  schema: z.string().optional(),
  migrations: z.object({ path: z.string().optional() }).optional(),
});

/** Finds the schema as Prisma 5, 6 and 7 do: by the Prisma config, by `package.json`, or in a usual place. */
export async function locateFiles(dir: string): Promise<PrismaLocations> {
  const prismaConfig = firstExisting(
    dir,
    PRISMA_CONFIGS.flatMap((name) => SCRIPT_EXTENSIONS.map((extension) => name + extension)),
  );
  const configured = prismaConfig === undefined ? {} : await readPrismaConfig(dir, prismaConfig);
  const schema = configured.schema ?? schemaInPackageJson(dir);
  if (schema !== undefined && !fs.existsSync(schema)) {
    throw new ProjectError(`The schema that it names, ${path.relative(dir, schema)}, does not exist.`, {
      file: prismaConfig && configured.schema ? path.relative(dir, prismaConfig) : 'package.json',
    });
  }
  return { prismaConfig, schema: schema ?? firstExisting(dir, DEFAULT_SCHEMAS), migrations: configured.migrations };
}

/**
 * Each provider's folder of migrations, which need not exist. The schema's own provider uses Prisma's usual folder, and
 * another provider uses one with its name added, such as `migrations-postgresql`.
 */
export function migrationFolders(schema: PrismaSchema, locations: PrismaLocations): Record<Provider, string> {
  const besideSchema = path.resolve(schema.dir, schema.datasource.file, '../migrations');
  const own = locations.migrations ?? firstExisting(schema.dir, [besideSchema, 'prisma/migrations']) ?? besideSchema;
  return perProvider((provider) => {
    const beside = `${own}-${provider}`;
    if (provider === schema.provider) return own;
    return firstExisting(schema.dir, [beside, `prisma/migrations-${provider}`]) ?? beside;
  });
}

/** The absolute path of the first of `names` that exists, where each is relative to `dir`. */
function firstExisting(dir: string, names: readonly string[]): string | undefined {
  return names.map((name) => path.resolve(dir, name)).find((file) => fs.existsSync(file));
}

async function readPrismaConfig(dir: string, file: string): Promise<{ schema?: string; migrations?: string }> {
  // Only the paths in the file matter here. Prisma's own `env()` throws if DATABASE_URL is unset, and a Rowhouse app
  // does not need that variable, so the file is given stand-ins for Prisma's functions.
  const lenient = { defineConfig: (config: unknown) => config, env: (name: string) => process.env[name] ?? '' };
  const modules = { 'prisma/config': lenient, '@prisma/config': lenient, 'dotenv/config': {} };
  const { data, error } = prismaSettings.safeParse(await importAppFile(dir, file, modules));
  if (!data) throw new ProjectError(z.prettifyError(error), { file: path.relative(dir, file) });
  const resolve = (relative?: string) => (relative ? path.resolve(path.dirname(file), relative) : undefined);
  return { schema: resolve(data.schema), migrations: resolve(data.migrations?.path) };
}

function schemaInPackageJson(dir: string): string | undefined {
  const schema = prismaSettings.safeParse(readPackageJson(dir)?.prisma).data?.schema;
  return schema === undefined ? undefined : path.resolve(dir, schema);
}

/** The parsed `package.json` in `dir`, if there is one. */
function readPackageJson(dir: string): Record<string, unknown> | undefined {
  const file = path.join(dir, 'package.json');
  if (!fs.existsSync(file)) return undefined;
  try {
    return JSON.parse(decodeText(fs.readFileSync(file))) as Record<string, unknown>;
  } catch (cause) {
    throw new ProjectError(messageOf(cause), { file: 'package.json', cause });
  }
}
