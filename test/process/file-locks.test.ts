import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { FileLocks } from '../../src/database/engines/sqlite/coordinator/file-locks.js';
import { tempDir } from '../support/engines.js';

const BUILT_MODULE = new URL('../../dist/database/engines/sqlite/coordinator/file-locks.js', import.meta.url).href;

/** Runs `body` in a process of its own, with `locks` for the catalog in `dir`. */
function startHolder(dir, body) {
  const script = `import fs from 'node:fs';
    import { FileLocks } from ${JSON.stringify(BUILT_MODULE)};
    const locks = new FileLocks('file:catalog.db', '.');
    ${body}`;
  return spawn(process.execPath, ['--input-type=module', '-e', script], {
    cwd: dir,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
}

test('processes that contend for a file lock never hold it together', async () => {
  const dir = tempDir();
  const body = `console.log('ready');
    await process.stdin.toArray();
    for (let held = 0; held < 300; ) {
      const lock = await locks.tryLock('counter');
      if (!lock) continue;
      fs.appendFileSync('trace', '(');
      await new Promise(setImmediate);
      fs.appendFileSync('trace', ')');
      await lock.release();
      held++;
    }`;
  const holders = [1, 2, 3].map(() => startHolder(dir, body));
  await Promise.all(holders.map((child) => once(child.stdout, 'data')));
  const exits = await Promise.all(holders.map((child) => (child.stdin.end(), once(child, 'exit'))));
  expect(exits.map(([code]) => code)).toEqual([0, 0, 0]);
  expect(fs.readFileSync(path.join(dir, 'trace'), 'utf8')).toBe('()'.repeat(900));
});

test('kill -9 releases a file lock', async () => {
  const dir = tempDir();
  const holder = startHolder(dir, `await locks.tryLock('run'); console.log('held'); await process.stdin.toArray();`);
  const locks = new FileLocks('file:catalog.db', dir);
  await once(holder.stdout, 'data');
  const whileAlive = await locks.tryLock('run');
  holder.kill('SIGKILL');
  await once(holder, 'exit');
  expect(whileAlive).toBeUndefined();
  expect(await locks.tryLock('run')).toBeDefined();
  await locks.close();
});

test('a worker thread that waits for a file lock and exits does not free it for other processes', async () => {
  const dir = tempDir();
  const locks = new FileLocks('file:catalog.db', dir);
  await locks.tryLock('run');
  const waiter = new Worker(
    `import(${JSON.stringify(BUILT_MODULE)}).then(async ({ FileLocks }) => {
      const locks = new FileLocks('file:catalog.db', ${JSON.stringify(dir)});
      process.exitCode = (await locks.tryLock('run')) ? 1 : 0;
      await locks.close();
    });`,
    { eval: true },
  );
  expect(await once(waiter, 'exit')).toEqual([0]);
  const rival = startHolder(dir, `console.log((await locks.tryLock('run')) ? 'taken' : 'refused');`);
  expect((await rival.stdout.toArray()).join('')).toBe('refused\n');
  await locks.close();
});

test('a file lock whose file has become read-only is an error, and not a lock that excludes no one', async () => {
  const rival = startHolder(
    tempDir(),
    `await (await locks.tryLock('load the driver')).release();
    const { openSync } = fs;
    fs.openSync = (file, ...rest) => {
      fs.openSync = openSync;
      const descriptor = openSync(file, ...rest);
      fs.chmodSync(file, 0o444);
      for (const folder of ['.', 'catalog.db-locks']) fs.chmodSync(folder, 0o755);
      if (process.getuid() === 0) process.setuid(65534);
      return descriptor;
    };
    console.log(await locks.tryLock('run').catch((error) => error.cause.code));`,
  );
  expect((await rival.stdout.toArray()).join('')).toBe('SQLITE_READONLY\n');
});
