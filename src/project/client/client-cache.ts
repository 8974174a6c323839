import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { packageRoot } from '../package-root.js';

const KEPT_ENTRIES = 20;
const DAY = 24 * 60 * 60 * 1000;

/**
 * The folder of the generated client called `name`, which `fill` writes the first time. It lives in
 * `node_modules/.rowhouse`, and appears whole or not at all, so any number of processes may start together.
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
    // The user who builds an image is often not the one who runs it.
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
    // The app is read only. Code is loaded from this folder, so it is a private one and not a shared cache.
    const temporary = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-client-')));
    process.once('exit', () => fs.rmSync(temporary, { recursive: true, force: true }));
    return fs.mkdtempSync(path.join(temporary, 'draft-'));
  }
}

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
