import { randomBytes } from 'node:crypto';
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';

const PARTIAL = /^\.rowhouse-[0-9a-f]{16}\.partial$/;
const ABANDONED_MS = 60 * 60 * 1000;

/**
 * Has `write` fill a temporary file, and renames it to `target` once it is complete and on disk, so that a crash never
 * leaves half a file under that name. Only the file's owner can read it.
 */
export async function writeAtomically<Result>(
  target: string,
  write: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const folder = path.dirname(target);
  await fs.mkdir(folder, { recursive: true, mode: 0o700 });
  await removeAbandoned(folder);
  const partial = path.join(folder, `.rowhouse-${randomBytes(8).toString('hex')}.partial`);
  const file = await fs.open(partial, 'wx+', 0o600);
  try {
    const result = await write(file);
    await file.sync();
    await fs.rename(partial, target);
    await syncFolder(folder);
    return result;
  } finally {
    await file.close();
    await fs.rm(partial, { force: true });
  }
}

/**
 * Deletes the temporary files that killed processes have left. A process that is still running keeps writing to its
 * file, so one that has not changed for an hour is abandoned.
 */
async function removeAbandoned(folder: string): Promise<void> {
  const names = await fs.readdir(folder).catch(() => []);
  for (const file of names.filter((name) => PARTIAL.test(name)).map((name) => path.join(folder, name))) {
    const found = await fs.lstat(file).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MS) await fs.unlink(file).catch(() => undefined);
  }
}

/** Makes a rename survive a power cut. Windows cannot open a folder, and does not need to. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await fs.open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}
