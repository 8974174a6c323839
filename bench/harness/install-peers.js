import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH_DIR = fileURLToPath(new URL('..', import.meta.url));

/** PostGraphile needs Node 22, which the package `node` provides. */
export const NODE_22 = path.join(BENCH_DIR, 'node_modules/node/bin/node');

/** Installs bench/package.json, unless this lock file has been installed already. */
export function installPeers() {
  const lock = fs.readFileSync(path.join(BENCH_DIR, 'package-lock.json'), 'utf8');
  const stamp = path.join(BENCH_DIR, 'node_modules/.installed-lock');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === lock) return;
  console.log("Installing the peers' packages in bench/node_modules.");
  execFileSync('npm', ['ci', '--no-audit', '--no-fund', '--loglevel=error'], { cwd: BENCH_DIR, stdio: 'inherit' });
  fs.writeFileSync(stamp, lock);
}
