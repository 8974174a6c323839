import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import { decodeLines } from '../files/decode-text.js';
import { importAppFile } from '../files/import-app-file.js';
import { SCRIPT_EXTENSIONS } from '../files/locate-files.js';
import type { Project } from '../project.js';

/** A configuration that is still to be checked, with a way to find the line of each of its keys. */
export interface ConfigSource {
  readonly value: unknown;
  readonly placeOf: Project['placeOf'];
}

/**
 * What the app's configuration gets when it imports `rowhouse`. It must be the running copy of the package, so that the
 * errors which the app throws are of the classes that Rowhouse knows. Each entry point passes it down, since importing
 * `index.ts` from here would be a cycle.
 */
export type PackageExports = object;

/** The path of the app's `rowhouse.config.*`, if it has one. Having two is an error. */
export function findConfigFile(dir: string): string | undefined {
  const found = SCRIPT_EXTENSIONS.map((extension) => `rowhouse.config${extension}`).filter((name) =>
    fs.existsSync(path.join(dir, name)),
  );
  if (found.length > 1) throw new ProjectError(`The app has both ${found.join(' and ')}. Keep one of them.`);
  return found[0] && path.join(dir, found[0]);
}

/** Runs the app's configuration file, and returns its default export, which is still to be checked. */
export async function readConfigFile(dir: string, file: string, rowhouse: PackageExports): Promise<ConfigSource> {
  const name = path.relative(dir, file);
  const value = await importAppFile(dir, file, { rowhouse });
  if (value === undefined) {
    throw new ProjectError('It has no default export. End it with `export default defineConfig({ … })`.', {
      file: name,
    });
  }
  const text = decodeLines(fs.readFileSync(file));
  return { value, placeOf: (keys) => ({ file: name, line: lineOf(text, keys) }) };
}

/**
 * Guesses the line of a nested key by searching the text for each key of the path in turn. If one is not found, as when
 * that part of the configuration is imported from another file, it gives the line of the last that was.
 */
function lineOf(text: string, keys: readonly PropertyKey[]): number | undefined {
  const start = Math.max(text.search(/\bexport\s+default\s*(defineConfig|\{)|\bdefineConfig\s*\(/), 0);
  let position: number | undefined;
  for (const key of keys.filter((key) => typeof key === 'string')) {
    const pattern = new RegExp(String.raw`(?<![\w$.])${key.replace(/\W/g, '\\$&')}['"]?\s*[:(,}\]]`, 'g');
    pattern.lastIndex = position ?? start;
    const found = pattern.exec(text);
    if (!found) break;
    position = found.index;
  }
  return position === undefined ? undefined : text.slice(0, position).split('\n').length;
}
