import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'dotenv';
import { ProjectError } from '../../errors.js';
import { readTextFile } from '../files/read-text-file.js';

/** A line that tries to set a `ROWHOUSE_` variable, in the syntax of a Unix shell, cmd or PowerShell. */
const SETTING = /^\s*(?:set\s+|setx\s+|\$env:|export\s+)?(ROWHOUSE_\w+)\W+\w/i;

/** The variables in an app's `.env`, if it has one. */
export function readEnvFile(dir: string): Record<string, string> {
  const file = path.join(dir, '.env');
  // A Python virtual environment is often a folder of this name.
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return {};
  const text = readTextFile(dir, file);
  const variables = parse(text);

  // dotenv silently skips a line that it cannot parse. The setting would then take its default, and tenants could be
  // stored somewhere other than the file says, so such a line is an error.
  for (const [index, line] of text.split('\n').entries()) {
    const name = SETTING.exec(line)?.[1];
    if (name === undefined || name in variables) continue;
    throw new ProjectError(`Write this line as ${name}=VALUE.`, { file: '.env', line: index + 1 });
  }
  return variables;
}
