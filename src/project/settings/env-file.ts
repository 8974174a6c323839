import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'dotenv';
import { ProjectError } from '../../errors.js';
import { readTextFile } from '../files/read-text-file.js';

/** A line that starts with one of Rowhouse's settings, in the words of any shell. */
const SETTING = /^\s*(?:set\s+|setx\s+|\$env:|export\s+)?(ROWHOUSE_\w+)\W+\w/i;

/** The variables in an app's `.env`, if it has one. */
export function readEnvFile(dir: string): Record<string, string> {
  const file = path.join(dir, '.env');
  // A Python virtual environment is often a folder of this name.
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return {};
  const text = readTextFile(dir, file);
  const variables = parse(text);

  // dotenv skips what it cannot parse, which would put tenants somewhere other than the file says.
  for (const [index, line] of text.split('\n').entries()) {
    const name = SETTING.exec(line)?.[1];
    if (name === undefined || name in variables) continue;
    throw new ProjectError(`Write this line as ${name}=VALUE.`, { file: '.env', line: index + 1 });
  }
  return variables;
}
