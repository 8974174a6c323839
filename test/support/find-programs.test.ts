import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { jest } from '@jest/globals';
import { tempDir } from './engines.js';
import { findPostgres } from './postgres-programs.js';

let root;
const at = (...names) => path.join(root, ...names);

beforeEach(() => {
  root = tempDir();
  // Under root, the programs are run as `nobody`.
  fs.chmodSync(root, 0o755);
  jest.spyOn(console, 'error').mockImplementation(() => {});
});
afterEach(() => jest.restoreAllMocks());

function writeProgram(file, script) {
  fs.mkdirSync(path.dirname(at(file)), { recursive: true });
  fs.writeFileSync(at(file), `#!/bin/sh\nPATH='${process.env.PATH}'\n${script}\n`, { mode: 0o755 });
}

function writeServer(bin, version, names = ['initdb', 'postgres']) {
  for (const name of names) writeProgram(`${bin}/${name}`, `echo '${name} (PostgreSQL) ${version}'`);
}

const writePgConfig = (bin) => writeProgram('path/pg_config', `echo '${at(bin)}'`);

/** A micromamba that notes its arguments, copies a server of version 18.1 to the prefix, and then runs `ending`. */
function writeMicromamba(ending = '') {
  writeServer('package/bin', '18.1');
  const create = `echo "$@" >> '${at('calls')}'; cp -R '${at('package')}' "$5"; ${ending}`;
  writeProgram('path/micromamba', `[ "$1" = create ] || exit 0\n${create}`);
}

const calls = () => (fs.existsSync(at('calls')) ? fs.readFileSync(at('calls'), 'utf8').trim().split('\n') : []);

const optionsWith = (env = {}) => ({
  env: { PATH: at('path'), ...env },
  usualFolders: [at('debian/*/bin'), at('pgsql-*/bin'), at('plain')],
  cache: at('cache'),
});
const find = (env) => findPostgres(optionsWith(env));

async function findInAnotherProcess() {
  const script = `
    import { findPostgres } from '${new URL('./postgres-programs.js', import.meta.url)}';
    console.log(findPostgres(${JSON.stringify(optionsWith())}).version);`;
  return (await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', script])).stdout.trim();
}

test('the setting comes first, then pg_config, then the usual folders, then conda-forge', () => {
  expect(find()).toBeUndefined();
  writeMicromamba();
  writeServer('debian/17/bin', '17.2 (Debian 17.2-1)');
  expect(find()).toEqual({ bin: at('debian/17/bin'), version: '17.2', major: 17 });
  writeServer('configured', '16.3');
  writePgConfig('configured');
  expect(find().bin).toBe(at('configured'));
  writeServer('chosen', '15.4');
  expect(find({ TEST_POSTGRES_BIN: at('chosen') }).bin).toBe(at('chosen'));
  expect(find({ TEST_POSTGRES_BIN: 'none' })).toBeUndefined();
  expect(calls()).toEqual([]);

  for (const folder of ['configured', 'debian']) fs.rmSync(at(folder), { recursive: true });
  expect(find()).toEqual({ bin: at('cache/postgresql/bin'), version: '18.1', major: 18 });
});

test('a wrong setting is an error, though a server is installed elsewhere', () => {
  writeServer('plain', '17.2');
  writeServer('old', '14.9');
  writeServer('half', '17.2', ['postgres']);
  for (const bin of [at('missing'), at('half')]) {
    expect(() => find({ TEST_POSTGRES_BIN: bin })).toThrow(`"${bin}", which does not hold an initdb and a postgres`);
  }
  expect(() => find({ TEST_POSTGRES_BIN: at('old') })).toThrow('holds PostgreSQL 14.9, and the oldest supported is 15');
});

test.each([
  ['only client programs', () => writeServer('configured', '17.2', ['psql'])],
  ['an unsupported version', () => writeServer('configured', '14.9')],
  ['programs that cannot be run', () => (writeServer('configured', '17.2'), fs.chmodSync(at('configured/initdb'), 0))],
])('a pg_config that names a folder with %s is passed over', (_, fillFolder) => {
  fillFolder();
  writePgConfig('configured');
  writeServer('plain', '15.4');
  expect(find().bin).toBe(at('plain'));
});

test('of the usual folders, the newest complete and supported one is taken', () => {
  writeServer('debian/9.6/bin', '9.6.24');
  writeServer('debian/14/bin', '14.9');
  writeServer('debian/18/bin', '18.1', ['psql']);
  writeServer('other-18/bin', '18.1');
  expect(find()).toBeUndefined();
  writeServer('debian/15/bin', '15.4');
  writeServer('pgsql-17/bin', '17beta1');
  writeServer('plain', '16.3');
  expect(find()).toEqual({ bin: at('pgsql-17/bin'), version: '17beta1', major: 17 });
});

describe("conda-forge's build", () => {
  test('is installed once, from that channel alone, and then needs no micromamba', () => {
    writeMicromamba();
    expect([find().version, find().version]).toEqual(['18.1', '18.1']);
    fs.rmSync(at('path/micromamba'));
    expect(find().version).toBe('18.1');
    const prefix = fs.realpathSync(at('cache/postgresql'));
    expect(calls()).toEqual([`create --yes --quiet --prefix ${prefix} -c conda-forge --override-channels postgresql`]);
  });

  test('leaves nothing behind when the install fails', () => {
    writeMicromamba('exit 1');
    expect(() => find()).toThrow("conda-forge's PostgreSQL could not be installed");
    expect(fs.readdirSync(at('cache'))).toEqual([]);
  });

  test('is installed again after a run that was killed while it installed', async () => {
    writeMicromamba('kill -KILL $PPID');
    await expect(findInAnotherProcess()).rejects.toMatchObject({ signal: 'SIGKILL' });
    writeMicromamba();
    expect(find().version).toBe('18.1');
    expect(calls()).toHaveLength(2);
  });

  test('is kept once when two runs install it at the same time', async () => {
    writeMicromamba(`until [ $(wc -l < '${at('calls')}') -eq 2 ]; do sleep 0.05; done`);
    expect(await Promise.all([findInAnotherProcess(), findInAnotherProcess()])).toEqual(['18.1', '18.1']);
    expect(fs.readdirSync(at('cache')).sort()).toEqual(['postgresql', expect.stringMatching(/^postgresql-/)]);
  });

  test('names the folder to remove when it is damaged', () => {
    writeMicromamba();
    fs.rmSync(fs.realpathSync(find().bin), { recursive: true });
    expect(() => find()).toThrow(`The PostgreSQL in ${at('cache')} cannot be used. Remove that folder`);
  });
});
