import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Stats } from 'node:fs';
import path from 'node:path';
import { watch } from 'chokidar';
import { locateFiles } from '../../project/files/locate-files.js';
import { packageRoot } from '../../project/package-root.js';
import { readEnvFile } from '../../project/settings/env-file.js';
import { warn } from '../output.js';

const WATCHED_FILE = /(\.(prisma|sql|graphql|gql|[cm]?[jt]s)|^\.env|^package\.json)$/;
const SKIPPED_FOLDER = /^(node_modules|\.(?!config$).+)$/;
const SETTLE_MILLISECONDS = 200;

/**
 * Runs the server in a child process, and replaces it when one of the app's files changes. It takes a new process
 * because Node cannot unload the modules that the configuration imported. If the server fails to start, it prints its
 * own error, and the next change starts it again.
 */
export async function serveAndWatch(dir: string, args: string[]): Promise<void> {
  // This process has copied `.env` into its environment, and the environment wins over the file. Those values are kept
  // from the child, which would otherwise never see an edit to `.env`.
  const fromFile = readEnvFile(dir);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name, value]) => fromFile[name] !== value));
  const dataDir = path.resolve(dir, process.env.ROWHOUSE_DATA_DIR ?? 'data');
  let child: ChildProcess | undefined;
  let steps = Promise.resolve();
  let settling: NodeJS.Timeout | undefined;

  function start(): void {
    const started = fork(path.join(packageRoot, 'bin/rowhouse.js'), args, { cwd: dir, env });
    child = started.once('exit', () => {
      if (child !== started) return;
      child = undefined;
      warn('The server has stopped. Waiting for a change.');
    });
  }

  async function stop(): Promise<void> {
    const running = child;
    child = undefined;
    if (!running) return;
    const exited = once(running, 'exit');
    if (running.connected) running.disconnect();
    await exited;
  }

  function restartSoon(file: string): void {
    clearTimeout(settling);
    settling = setTimeout(() => {
      warn(`${path.relative(dir, file)} changed. Restarting.`);
      steps = steps.then(stop).then(start);
    }, SETTLE_MILLISECONDS);
  }

  function ignored(file: string, stats?: Stats): boolean {
    const name = path.basename(file);
    if (stats?.isFile()) return !WATCHED_FILE.test(name) || name === 'rowhouse-env.d.ts';
    return stats !== undefined && file !== dir && (file === dataDir || SKIPPED_FOLDER.test(name));
  }

  const { schema, migrations } = await locateFiles(dir).catch(() => ({ schema: undefined, migrations: undefined }));
  const outside = [schema, migrations].filter((file): file is string => file?.startsWith(dir + path.sep) === false);
  const watcher = watch([dir, ...outside], { ignored, ignoreInitial: true, followSymlinks: false });
  for (const event of ['add', 'change', 'unlink'] as const) watcher.on(event, restartSoon);
  watcher.on('error', (error) => warn(`Some files are not being watched: ${String(error)}`));
  await new Promise<void>((ready) => watcher.once('ready', ready));

  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      clearTimeout(settling);
      steps = steps.then(stop).then(() => process.exit(0));
    });
  }
  start();
}
