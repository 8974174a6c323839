import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { ProviderFiles } from '../project.js';
import type { AdaptedSchema } from '../schema/adapt-schema.js';
import type { PrismaDescription } from '../schema/build-model.js';
import { cachedFolder } from './client-cache.js';
import { dependencyDir, runPrisma } from './prisma-cli.js';

/** A Prisma client that has been generated into the cache. */
export interface GeneratedClient {
  /** The path of the client's entry file. Its type declarations are beside it. */
  readonly entry: string;
  readonly describe: () => PrismaDescription;
  readonly load: ProviderFiles['loadClient'];
}

/**
 * The source of a small Prisma generator that runs beside the client's. It saves Prisma's parsed form of the schema
 * (the DMMF) as `description.json`, so that later starts can build the data model without running Prisma.
 */
const DESCRIBER = `
require('@prisma/generator-helper').generatorHandler({
  onManifest: () => ({ defaultOutput: '.' }),
  async onGenerate({ dmmf: { datamodel, mappings } }) {
    const creatable = mappings.modelOperations.filter((can) => can.create ?? can.createOne).map((can) => can.model);
    require('node:fs').writeFileSync('description.json', JSON.stringify({ datamodel, creatable }));
  },
});
`;

/**
 * What generation and the generated client import. They are linked to Rowhouse's copies, since the app's may differ.
 */
const LINKED_PACKAGES = ['@prisma/client', '@prisma/client-runtime-utils', '@prisma/generator-helper', 'prisma'];

/** The Prisma client for `schema`. It is generated once for each version of the schema and of Prisma. */
export async function generateClient(appDir: string, schema: AdaptedSchema): Promise<GeneratedClient> {
  const require = createRequire(import.meta.url);
  const { version } = require('prisma/package.json') as { version: string };
  const inputs = [version, DESCRIBER, schema.previewFeatures, schema.files.map(({ text }) => text)];
  const hash = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 20);

  const dir = await cachedFolder(appDir, `${schema.provider}-${hash}`, (draft) => generateInto(draft, schema));
  const entry = path.join(dir, 'client/index.js');
  return {
    entry,
    describe: () => JSON.parse(fs.readFileSync(path.join(dir, 'description.json'), 'utf8')) as PrismaDescription,
    load: () => (require(entry) as { PrismaClient: ReturnType<GeneratedClient['load']> }).PrismaClient,
  };
}

async function generateInto(dir: string, schema: AdaptedSchema): Promise<void> {
  for (const name of LINKED_PACKAGES) {
    const link = path.join(dir, 'node_modules', name);
    fs.mkdirSync(path.dirname(link), { recursive: true });
    // The link is relative, so that the app's folder can be moved or copied into an image.
    fs.symlinkSync(path.relative(path.dirname(link), dependencyDir(name)), link, 'junction');
  }
  fs.writeFileSync(path.join(dir, 'package.json'), '{ "private": true }\n');
  fs.writeFileSync(path.join(dir, 'describe.cjs'), DESCRIBER);
  const describer = 'generator description {\n  provider = "node describe.cjs"\n}';
  await runPrisma(dir, schema, ['generate', '--schema', 'schema', '--no-hints'], describer);

  // Only edge runtimes read this copy of the query compiler.
  fs.rmSync(path.join(dir, 'client/query_compiler_fast_bg.wasm'), { force: true });
}
