import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { messageOf, ProjectError } from '../../errors.js';
import type { AdaptedSchema } from '../schema/adapt-schema.js';

/** The folder of one of Rowhouse's own dependencies, which the app may have in another version or not at all. */
export function dependencyDir(name: string): string {
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  const found = folders.map((folder) => path.join(folder, name)).find((dir) => fs.existsSync(dir));
  if (found === undefined) throw new ProjectError(`Rowhouse needs the package ${name}. Run \`npm install\`.`);
  return fs.realpathSync(found);
}

/**
 * Runs Rowhouse's own Prisma CLI on a copy of `schema`, which it writes to `schema/` in the scratch folder `cwd`, and
 * returns what the CLI printed. `generators` holds more generator blocks to add to the copy. Errors in the schema are
 * reported with their file and line in the app, and not in the copy.
 */
export async function runPrisma(cwd: string, schema: AdaptedSchema, args: string[], generators = ''): Promise<string> {
  const schemaDir = path.join(cwd, 'schema');
  fs.mkdirSync(schemaDir, { recursive: true });
  const client = `generator client {
    provider = "prisma-client-js"
    output = "../client"
    previewFeatures = ${JSON.stringify(schema.previewFeatures)}
  }`;
  for (const [index, { text, hasDatasource }] of schema.files.entries()) {
    // The generator goes in the file that holds the datasource. In any other file, Prisma does not recognise the
    // preview features that are specific to a provider.
    fs.writeFileSync(
      path.join(schemaDir, copyName(index)),
      hasDatasource ? `${text}\n${client}\n${generators}\n` : text,
    );
  }

  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(NODE_OPTIONS|PRISMA_(GENERATE|CLIENT)_)/.test(name),
  );
  // Prisma starts a generator as `node`, which must be found even where this process was started by its full path.
  const PATH = [path.dirname(process.execPath), process.env.PATH].join(path.delimiter);
  const env = { ...Object.fromEntries(inherited), CHECKPOINT_DISABLE: '1', PATH };
  const cli = path.join(dependencyDir('prisma'), 'build/index.js');
  try {
    return (await promisify(execFile)(process.execPath, [cli, ...args], { cwd, env, maxBuffer: 2 ** 26 })).stdout;
  } catch (cause) {
    const output = stripVTControlCharacters((cause as { stderr?: string }).stderr ?? '').trim() || messageOf(cause);
    throw new ProjectError(schemaFaults(output, schema) || `Prisma failed:\n${output}`);
  }
}

const copyName = (index: number) => `part${String(index).padStart(4, '0')}.prisma`;

/** Picks the schema errors out of the CLI's output, and rewrites their locations from the copies to the app's files. */
function schemaFaults(output: string, schema: AdaptedSchema): string {
  const faults = output.matchAll(/^error: ((?:(?!^error: )[^])*?)\n\s*-->\s+.*part(\d+)\.prisma:(\d+)$/gm);
  return [...faults]
    .map(([, message = '', index, line = '']) => {
      const { file = '', text = '' } = schema.files[Number(index)] ?? {};
      return `${file}:${line}: ${message.trim()}\n    ${text.split('\n')[Number(line) - 1]?.trim() ?? ''}`;
    })
    .join('\n');
}
