import fs from 'node:fs';
import path from 'node:path';
import { jest } from '@jest/globals';
import Database from 'better-sqlite3';
import { FileLocks } from '../../src/database/engines/sqlite/coordinator/file-locks.js';
import { tempDir } from '../support/engines.js';

const opened = [];

afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(opened.splice(0).map((locks) => locks.close()));
});

/** Two sets of locks for one catalog, which contend as those of two processes do, and the folder of their files. */
function contenders() {
  const dataDir = tempDir();
  const [first, second] = [new FileLocks('file:catalog.db', dataDir), new FileLocks('file:catalog.db', dataDir)];
  opened.push(first, second);
  return { first, second, folder: path.join(dataDir, 'catalog.db-locks') };
}

/** Calls `interrupt` with the file of the next lock, after SQLite has opened that file and before it locks it. */
function betweenOpenAndLock(interrupt) {
  const spy = jest.spyOn(Database.prototype, 'exec').mockImplementation(function (sql) {
    spy.mockRestore();
    interrupt(this.name);
    return this.exec(sql);
  });
}

test('a lock excludes other holders of its name until it is released or closed, and leaves no file', async () => {
  const { first, second, folder } = contenders();
  const held = await first.tryLock('a/../name');
  expect(await second.tryLock('a/../name')).toBeUndefined();
  expect(await second.tryLock('another')).toBeDefined();
  await held.release();
  const next = await second.tryLock('a/../name');
  await held.release();
  expect(await first.tryLock('a/../name')).toBeUndefined();
  await second.close();
  expect(next.lost.aborted).toBe(true);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test.each([
  ['deleted', (file) => fs.unlinkSync(file)],
  ['replaced', (file) => (fs.unlinkSync(file), fs.writeFileSync(file, ''))],
])('a lock is not taken on a file that is %s after it was opened', async (_, interrupt) => {
  const { first, second } = contenders();
  betweenOpenAndLock(interrupt);
  expect(await first.tryLock('name')).toBeUndefined();
  expect(await second.tryLock('name')).toBeDefined();
});

test('a file that is missing when SQLite opens it, and then is there again, is no error', async () => {
  const { first, second, folder } = contenders();
  const { existsSync, statSync } = fs;
  let deleted;
  // better-sqlite3 looks for the folder just before it opens a file.
  jest.spyOn(fs, 'existsSync').mockImplementation((dir) => {
    for (const name of fs.readdirSync(folder)) fs.unlinkSync((deleted = path.join(folder, name)));
    return existsSync(dir);
  });
  // The new file has the same time, as on a coarse clock, and may get the same inode unless a descriptor is still open.
  jest.spyOn(fs, 'statSync').mockImplementation((file, options) => {
    if (file === deleted) fs.writeFileSync(file, '');
    return Object.assign(statSync(file, options), { ctimeNs: 0n });
  });
  expect(await first.tryLock('name')).toBeUndefined();
  expect(deleted).toBeDefined();
  jest.restoreAllMocks();
  expect(await second.tryLock('name')).toBeDefined();
});

test('a file that cannot be locked is an error, not a lock that is taken', async () => {
  const { first } = contenders();
  betweenOpenAndLock((file) => fs.writeFileSync(file, 'not a database '.repeat(100)));
  await expect(first.tryLock('name')).rejects.toMatchObject({ cause: { code: 'SQLITE_NOTADB' } });
});

test('waiting for a lock, taking it and releasing it leaves no descriptor open', async () => {
  const { first, second } = contenders();
  const [open, close] = [jest.spyOn(fs, 'openSync'), jest.spyOn(fs, 'closeSync')];
  const held = await first.tryLock('name');
  for (let attempt = 0; attempt < 10; attempt++) expect(await second.tryLock('name')).toBeUndefined();
  await held.release();
  await (await second.tryLock('name')).release();
  expect([open.mock.calls.length, close.mock.calls.length]).toEqual([2, 2]);
});

test('a holder whose file was removed from under it leaves the next holder its own', async () => {
  const { first, second, folder } = contenders();
  const held = await first.tryLock('name');
  fs.rmSync(folder, { recursive: true });
  expect(await second.tryLock('name')).toBeDefined();
  await held.release();
  expect(await first.tryLock('name')).toBeUndefined();
});
