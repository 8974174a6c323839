import fs from 'node:fs/promises';

/**
 * Waits, without blocking the event loop, until a file's content or a folder's list of names would survive a power cut.
 */
export async function syncPath(path: string, kind: 'file' | 'folder'): Promise<void> {
  // Windows cannot open a folder, and has no need to.
  if (kind === 'folder' && process.platform === 'win32') return;
  const descriptor = await fs.open(path, kind === 'file' ? 'r+' : 'r');
  await descriptor.sync().finally(() => descriptor.close());
}
