import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { messageOf, ProjectError } from '../../errors.js';
import { decodeText } from '../files/decode-text.js';

const FORMAT = 1;

const secretsFile = z.object({ format: z.number(), adminToken: z.string().min(32), secret: z.string().min(32) });

/**
 * The values of `ROWHOUSE_ADMIN_TOKEN` and `ROWHOUSE_SECRET` when they are unset outside production. The first call
 * generates them and stores them in the data folder, and they never change after that.
 */
export function developmentSecrets(dataDir: string): { adminToken: string; secret: string } {
  const file = path.join(dataDir, 'secrets.json');
  if (!fs.existsSync(file)) create(file);

  const stored = readJson(file);
  if (z.object({ format: z.number().gt(FORMAT) }).safeParse(stored).success) {
    throw new ProjectError('A newer version of Rowhouse wrote this file. Upgrade Rowhouse.', { file });
  }
  const secrets = secretsFile.safeParse(stored);
  if (secrets.success) return secrets.data;
  throw new ProjectError(
    "This file is damaged, and the catalog's connection strings cannot be read without its secret. " +
      'Restore it, or set ROWHOUSE_SECRET and ROWHOUSE_ADMIN_TOKEN.',
    { file },
  );
}

function readJson(file: string): unknown {
  const text = decodeText(fs.readFileSync(file));
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function create(file: string): void {
  const random = () => randomBytes(32).toString('base64url');
  const text = JSON.stringify({ format: FORMAT, adminToken: random(), secret: random() }, null, 2) + '\n';
  const draft = `${file}.${randomUUID()}`;
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    fs.writeFileSync(draft, text, { mode: 0o600, flush: true });
    publish(draft, file);
  } catch (cause) {
    if (fs.existsSync(file)) return;
    throw new ProjectError(`Cannot write to the data folder (${messageOf(cause)}). Check ROWHOUSE_DATA_DIR.`, {
      cause,
    });
  } finally {
    if (fs.existsSync(draft)) fs.rmSync(draft);
  }
}

/**
 * Gives the finished draft its final name, unless that name is taken. Two processes that start together may both find
 * no file and both write a draft. With a rename, the second would replace secrets that the first is already using. A
 * hard link fails if the file exists, and never shows a half-written file, so both read the same secrets.
 */
function publish(draft: string, file: string): void {
  try {
    fs.linkSync(draft, file);
  } catch {
    // Some file systems have no hard links.
    fs.copyFileSync(draft, file, fs.constants.COPYFILE_EXCL);
  }
}
