import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { FileLocks } from '../../src/database/engines/sqlite/coordinator/file-locks.js';
import { tempDir } from '../support/engines.js';

/** Runs `body` in a process of its own, with `locks` for the catalog in `dir`. */
function startHolder(dir, body) {
  const module = new URL('../../dist/database/engines/sqlite/coordinator/file-locks.js', import.meta.url).href;
  const script = `import fs from 'node:fs';
    import { FileLocks } from ${JSON.stringify(module)};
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

test('a second attempt by the process that holds a file lock does not free it for others', async () => {
  const dir = tempDir();
  const [locks, others] = [new FileLocks('file:catalog.db', dir), new FileLocks('file:catalog.db', dir)];
  expect(await locks.tryLock('run')).toBeDefined();
  expect(await others.tryLock('run')).toBeUndefined();
  const rival = startHolder(dir, `console.log((await locks.tryLock('run')) ? 'taken' : 'refused');`);
  expect((await rival.stdout.toArray()).join('')).toBe('refused\n');
  await locks.close();
});
