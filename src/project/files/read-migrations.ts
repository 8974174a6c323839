import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import type { Provider } from '../model.js';
import type { Migration } from '../project.js';
import { providerNamed } from '../providers.js';
import { decodeLines } from './decode-text.js';
import { refuseLegacyText } from './read-text-file.js';

/** The file in which Prisma records the provider that a folder of migrations was written for. */
export const LOCK_FILE = 'migration_lock.toml';

/** Reads a folder of Prisma migrations, in Prisma's order. A folder that does not exist holds none. */
export function readMigrations(appDir: string, folder: string, provider: Provider): Migration[] {
  if (!fs.existsSync(folder)) return [];
  checkLock(appDir, path.join(folder, LOCK_FILE), provider);
  return fs
    .readdirSync(folder)
    .filter((name) => !name.startsWith('.') && fs.statSync(path.join(folder, name)).isDirectory())
    .sort()
    .map((name) => {
      const file = path.join(folder, name, 'migration.sql');
      if (fs.existsSync(file)) return toMigration(name, readScript(appDir, file));
      throw new ProjectError('This migration has no migration.sql. Restore the file, or delete the folder.', {
        file: path.relative(appDir, path.dirname(file)),
      });
    });
}

function checkLock(appDir: string, file: string, provider: Provider): void {
  if (!fs.existsSync(file)) return;
  const locked = /^\s*provider\s*=\s*"(\w+)"/m.exec(decodeLines(fs.readFileSync(file)))?.[1];
  if (locked === undefined || providerNamed(locked) === provider) return;
  throw new ProjectError(
    `These migrations are for ${locked}, but this folder must hold those for ${provider}. ` +
      `Migrations for a second provider go in migrations-${locked}.`,
    { file: path.relative(appDir, file) },
  );
}

/**
 * Reads a `migration.sql`. If it is not Unicode, its encoding must be guessed, and a wrong guess would store wrong text
 * in every tenant. So such a file is accepted only if all its non-ASCII bytes are in `--` comment lines.
 */
function readScript(appDir: string, file: string): Buffer {
  const bytes = fs.readFileSync(file);
  refuseLegacyText(appDir, file, bytes, /^(?![^\S\r\n]*--).*[\x80-\xff]/m);
  return bytes;
}

function toMigration(name: string, bytes: Buffer): Migration {
  const sql = decodeLines(bytes);
  // Prisma hashes the file with its byte-order mark, and accepts either kind of line end.
  const marked = bytes.toString('utf8', 0, 3) === '\uFEFF';
  const checksum = sha256(marked ? `\uFEFF${sql}` : sql);
  return {
    name,
    sql,
    checksum,
    matches: (recorded) =>
      recorded === checksum ||
      [bytes, ...spellingsOf(sql)].some((spelling) => checksumsOf(spelling).includes(recorded)),
  };
}

/**
 * The forms in which Git or an editor may have saved the same script: with LF or CRLF, with or without a final line
 * end, and with or without a byte-order mark. Each has a different checksum, but none is an edit of the migration.
 */
function spellingsOf(sql: string): string[] {
  return [sql, sql.trimEnd(), `${sql.trimEnd()}\n`]
    .flatMap((text) => [text, text.replaceAll('\n', '\r\n')])
    .flatMap((text) => [text, `\uFEFF${text}`]);
}

/** The checksum in both its forms: early versions of Prisma Migrate left out the leading zero of each byte's hex. */
function checksumsOf(content: string | Buffer): string[] {
  const checksum = sha256(content);
  return [checksum, checksum.replace(/0(.)|(..)/g, '$1$2')];
}

function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}
