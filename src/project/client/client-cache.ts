import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { packageRoot } from '../package-root.js';

const KEPT_ENTRIES = 20;
const DAY = 24 * 60 * 60 * 1000;

/**
 * Returns the cache folder called `name` in `node_modules/.rowhouse`, and calls `fill` to write it if it is missing.
 *
 * `fill` writes to a draft folder, which is then renamed, so no process sees a half-written client. If two processes
 * start together, both fill a draft, the second rename fails, and that process uses the first one's folder.
 */
export async function cachedFolder(
  appDir: string,
  name: string,
  fill: (dir: string) => Promise<void>,
): Promise<string> {
  const root = path.join(nearestModules(appDir) ?? nearestModules(packageRoot) ?? appDir, '.rowhouse');
  if (fs.existsSync(path.join(root, name))) return markUsed(path.join(root, name));

  const draft = draftIn(root);
  const dir = path.join(path.dirname(draft), name);
  try {
    await fill(draft);
    // A temporary folder is readable only by its owner, but the user who builds an image often does not run it.
    fs.chmodSync(draft, 0o755);
    fs.renameSync(draft, dir);
    prune(path.dirname(dir));
  } catch (error) {
    if (!fs.existsSync(dir)) throw error;
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  return dir;
}

function nearestModules(dir: string): string | undefined {
  const modules = path.join(dir, 'node_modules');
  if (fs.existsSync(modules)) return fs.realpathSync(modules);
  return path.dirname(dir) === dir ? undefined : nearestModules(path.dirname(dir));
}

function draftIn(root: string): string {
  try {
    fs.mkdirSync(root, { recursive: true });
    return fs.mkdtempSync(path.join(root, 'draft-'));
  } catch {
    // The app's folder is read only, so the client goes in the system's temporary folder. It gets a private folder
    // there, and not a shared cache, because code is loaded from it and another user could otherwise plant some.
    const temporary = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-client-')));
    process.once('exit', () => fs.rmSync(temporary, { recursive: true, force: true }));
    return fs.mkdtempSync(path.join(temporary, 'draft-'));
  }
}

/** Sets the folder's modification time, by which `prune` tells when it was last used. */
function markUsed(dir: string): string {
  try {
    fs.utimesSync(dir, new Date(), new Date());
  } catch {
    // What is read only is never pruned either.
  }
  return dir;
}

/** Keeps the most recently used clients, and any that was used in the last day. */
function prune(root: string): void {
  const entries = fs.readdirSync(root).map((name) => {
    const dir = path.join(root, name);
    return { dir, used: fs.statSync(dir, { throwIfNoEntry: false })?.mtimeMs ?? Date.now() };
  });
  for (const { dir, used } of entries.sort((a, b) => b.used - a.used).slice(KEPT_ENTRIES)) {
    if (used < Date.now() - DAY) fs.rmSync(dir, { recursive: true, force: true });
  }
}
