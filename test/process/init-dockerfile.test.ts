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
  expect(runStep()).toMatchObject({ status: 0, stderr: '' });
  for (const file of ['data/secrets.json', '.env']) {
    writeFiles(dir, { [file]: '' });
    expect(runStep()).toMatchObject({ status: 1, stderr: expect.stringContaining(`Add ${file} to .dockerignore`) });
  }
});
