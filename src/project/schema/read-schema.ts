import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import { readTextFile } from '../files/read-text-file.js';
import type { DataModel, Provider } from '../model.js';
import { providerNamed } from '../providers.js';
import { SchemaText } from './schema-text.js';

/** The text of the app's Prisma schema, and what its `datasource` block says. */
export interface PrismaSchema {
  /** The app's folder, to which each file's name is relative. */
  readonly dir: string;
  readonly files: readonly SchemaText[];
  readonly provider: Provider;
  readonly relationMode: DataModel['relationMode'];
  /** The datasource's name is the prefix of native types: `db` in `@db.Text`. */
  readonly datasource: { readonly name: string; readonly file: string };
}

/** Reads the schema at `location`, which is one file or a folder of them. */
export function readSchema(dir: string, location: string): PrismaSchema {
  const files = filesAt(location).map((file) => new SchemaText(path.relative(dir, file), readTextFile(dir, file)));
  files.forEach(checkBraces);
  for (const text of files) {
    const [declaration] = text.find({ start: 0, end: Infinity }, /\bdatasource\s+\w+\s*\{[^{}]*/g);
    if (!declaration) continue;
    const name = /\s(\w+)\s*\{/.exec(declaration.text)?.[1] ?? 'db';
    const [setting] = text.find(declaration, /\bprovider\s*=\s*"_*"/g);
    const place = { file: text.file, line: text.lineAt((setting ?? declaration).start) };
    const provider = checkProvider(setting && text.strings(setting)[0], place);
    const [mode] = text.find(declaration, /\b(relationMode|referentialIntegrity)\s*=\s*"_*"/g);
    const relationMode = mode && text.strings(mode)[0] === 'prisma' ? 'prisma' : 'foreignKeys';
    return { dir, files, provider, relationMode, datasource: { name, file: text.file } };
  }
  throw new ProjectError('The schema has no datasource block. Add one, with provider = "postgresql" or "sqlite".', {
    file: path.relative(dir, location) || '.',
  });
}

/** Whether any `@@schema` names a PostgreSQL schema other than `public`. If none does, they can all be dropped. */
export function spansSchemas({ files }: PrismaSchema): boolean {
  return files.some((text) =>
    text.find({ start: 0, end: Infinity }, /@@schema\s*\([^)]*\)/g).some((span) => text.strings(span)[0] !== 'public'),
  );
}

function filesAt(location: string): string[] {
  if (!fs.statSync(location).isDirectory()) return [location];
  return fs
    .readdirSync(location)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .sort()
    .map((name) => path.join(location, name))
    .flatMap((entry) => (isSchemaEntry(entry) ? filesAt(entry) : []));
}

function isSchemaEntry(entry: string): boolean {
  if (!fs.statSync(entry, { throwIfNoEntry: false })?.isDirectory()) return entry.endsWith('.prisma');
  // Skip a Prisma client that was generated into the schema's folder: it holds a second copy of the whole schema.
  return !fs.existsSync(path.join(entry, 'index-browser.js'));
}

/**
 * Reports a block with no closing brace. Left to Prisma, the error would point at the lines after the block, which may
 * be ones that Rowhouse added to its copy and that are in none of the app's files.
 */
function checkBraces(text: SchemaText): void {
  const [open] = text.find(
    { start: 0, end: Infinity },
    /\{[^{}]*($|\n\s*(datasource|generator|model|view|enum)\s+\w+\s*\{)/g,
  );
  if (open)
    throw new ProjectError('This block has no closing "}".', { file: text.file, line: text.lineAt(open.start) });
}

function checkProvider(name: string | undefined, place: { file: string; line: number }): Provider {
  const provider = providerNamed(name ?? '');
  if (provider) return provider;
  const found = name === undefined ? 'The datasource names no provider' : `The provider is "${name}"`;
  throw new ProjectError(`${found}. Rowhouse needs provider = "postgresql" or "sqlite".`, place);
}
