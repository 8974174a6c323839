import fs from 'node:fs';

/**
 * Creates an empty file, which SQLite takes as an empty database, that only this user can read. Returns false, without
 * opening it, if the file already exists.
 */
export function createEmptyFile(file: string): boolean {
  try {
    fs.closeSync(fs.openSync(file, 'wx', 0o600));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
