import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'dotenv';
import { decodeLines } from './decode-text.js';

/** The variables in an app's `.env`, if it has one. */
export function readEnvFile(dir: string): Record<string, string> {
  const file = path.join(dir, '.env');
  // A Python virtual environment is often a folder of this name.
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return {};
  return parse(decodeLines(fs.readFileSync(file)));
}
