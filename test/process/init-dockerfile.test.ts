// Which Docker files `init` writes. scripts/try-dockerfile.js carries out the Dockerfile's steps.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { copyFixture, writeFiles } from '../support/apps.js';
import { cli } from '../support/process.js';

async function init(files) {
  const dir = copyFixture('every-feature', files);
  const { code, stdout, stderr } = await cli(dir, ['init', '--json']);
  if (code !== 0) throw new Error(stderr);
  const dockerFiles = JSON.parse(stdout).created.filter((name) => /docker/i.test(name));
  return { dir, dockerFiles, read: (name) => fs.readFileSync(path.join(dir, name), 'utf8') };
}

test('an app with its own Dockerfile keeps it, and gets no .dockerignore that would change its build', async () => {
  const { dir, dockerFiles, read } = await init({ Dockerfile: 'FROM scratch\n' });
  expect(dockerFiles).toEqual([]);
  expect(read('Dockerfile')).toBe('FROM scratch\n');
  expect(fs.existsSync(path.join(dir, '.dockerignore'))).toBe(false);
});

test('an app keeps its own .dockerignore, and the build stops if that lets secrets through', async () => {
  const { dir, dockerFiles, read } = await init({ '.dockerignore': 'node_modules\n' });
  expect(dockerFiles).toEqual(['Dockerfile']);
  expect(read('.dockerignore')).toBe('node_modules\n');

  const [, afterCopy] = /^COPY \. \.\n(?:#.*\n)*RUN (.*)$/m.exec(read('Dockerfile').replaceAll('\\\n', ''));
  const runStep = () => spawnSync('/bin/sh', ['-c', afterCopy], { cwd: dir, encoding: 'utf8' });
  const harmless = ['.env.example', 'data/prices.csv', 'src/tenants/list.ts', 'src/backups/nightly.ts'];
  writeFiles(dir, Object.fromEntries(harmless.map((file) => [file, ''])));
  expect(runStep()).toMatchObject({ status: 0, stderr: '' });

  const secrets = ['.env', '.env.local', 'production.env', '.envrc', '.npmrc', 'data/secrets.json'];
  const data = ['data/catalog.db', 'data/tenants/1.db', 'data/backups/friday', 'acme.rowhouse'];
  const inAnotherDataFolder = ['var/secrets.json', 'var/demo-keys.json', 'var/catalog.db-wal', 'var/tenants/1.db'];
  for (const file of [...secrets, ...data, ...inAnotherDataFolder]) {
    writeFiles(dir, { [file]: '' });
    expect(runStep()).toMatchObject({ status: 1, stderr: expect.stringContaining(`./${file}\n`) });
    fs.rmSync(path.join(dir, file));
  }
});
