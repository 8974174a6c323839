import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { dependencyDir } from '../../src/project/client/prisma-cli.js';
import { rowsOf, runSql } from '../fleet/in-database.js';
import { ADD, makeLedger, newUrl, releaseOf } from '../fleet/ledger.js';
import { writeFiles } from '../support/apps.js';
import { tempDir } from '../support/engines.js';
import { cli, launch } from '../support/process.js';
import { startApp } from '../support/server.js';

let app, dir, release;
const run = (...args) => cli(release, args, app.env);

beforeAll(async () => {
  dir = await makeLedger();
  release = releaseOf(dir, { '0002_unique': 'CREATE UNIQUE INDEX "notes" ON "Entry" ("note");' });
  app = await startApp({ dir });
  for (const [slug, placement] of Object.entries({ acme: 'file', bolt: 'database', core: 'schema' })) {
    await (await app.register(slug, await newUrl(placement))).data(ADD, { token: slug });
  }
});
afterAll(() => app.stop());

/** What Prisma's own CLI says of a tenant's database. It rejects unless Prisma is content. */
async function prismaStatus(slug) {
  const { databaseUrl, placement } = await app.fleet.catalog.tenants.bySlug(slug);
  const sqlite = placement === 'SQLITE_FILE';
  const config = {
    schema: 'check.prisma',
    migrations: { path: sqlite ? 'prisma/migrations-sqlite' : 'prisma/migrations' },
    datasource: { url: sqlite ? `file:${path.resolve(app.dataDir, databaseUrl.slice(5))}` : databaseUrl },
  };
  writeFiles(release, {
    'check.prisma': `datasource db {\n  provider = "${sqlite ? 'sqlite' : 'postgresql'}"\n}\n`,
    'check.config.ts': `export default ${JSON.stringify(config)}`,
  });
  const args = [
    path.join(dependencyDir('prisma'), 'build/index.js'),
    'migrate',
    'status',
    '--config',
    'check.config.ts',
  ];
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  return (await promisify(execFile)(process.execPath, args, { cwd: release, env })).stdout;
}

test('`migrate deploy` names the tenant that failed and exits with 1, and `migrate status` remembers', async () => {
  await runSql(app, 'bolt', `INSERT INTO "Entry" (token, note) VALUES ('a', 'same'), ('b', 'same')`);
  const deployed = await run('migrate', 'deploy');
  expect(deployed.code).toBe(1);
  expect(deployed.stdout).toMatch(/bolt failed at 0002_unique: .*unique[^]*2 migrated, 1 failed/);

  const status = await run('migrate', 'status', '--check');
  expect(status.code).toBe(1);
  expect(status.stdout).toMatch(
    /acme +CURRENT +0002_unique +0\nbolt +FAILED +0001_init +1\n[^]*bolt: 0002_unique failed: /,
  );

  const { runs } = await app.admin.data('{ runs { id } }');
  expect((await run('run', 'show', runs[0].id)).stdout).toMatch(/DEPLOY.*FAILED[^]*bolt failed at/);

  await runSql(app, 'bolt', `DELETE FROM "Entry" WHERE note = 'same'`);
  const again = await run('migrate', 'deploy', '--tenant', 'bolt', '--json');
  expect([again.code, JSON.parse(again.stdout).results]).toMatchObject([0, [{ slug: 'bolt', outcome: 'MIGRATED' }]]);
});

test('`prisma migrate status` is content after a deploy, a move and a restore', async () => {
  expect(await prismaStatus('bolt')).toMatch('up to date');
  expect(await run('tenant', 'move', 'core', '--database-url', `file:${tempDir()}/core.db`)).toMatchObject({ code: 0 });
  expect(await prismaStatus('core')).toMatch('up to date');

  const file = path.join(tempDir(), 'acme.rowhouse');
  expect(await run('tenant', 'backup', 'acme', file)).toMatchObject({ code: 0 });
  expect(await run('tenant', 'restore', 'acme', file, '--database-url', await newUrl('schema'))).toMatchObject({
    code: 0,
  });
  expect(await prismaStatus('acme')).toMatch('up to date');
});

test('a clone is queried with the rest, and no output shows a connection string', async () => {
  const cloned = await run('tenant', 'clone', 'bolt', 'copy', '--json', '--database-url', await newUrl('schema'));
  expect(JSON.parse(cloned.stdout)).toMatchObject({
    tenant: { slug: 'copy' },
    rows: expect.any(Number),
    apiKey: expect.any(String),
  });
  expect(cloned.stdout + cloned.stderr).not.toContain('postgresql://');

  const queried = await run('tenant', 'query', '{ entry(id: 1) { token } }', '--json');
  expect(JSON.parse(queried.stdout).map(({ data }) => data.entry.token)).toEqual(['acme', 'bolt', 'bolt', 'core']);
});

test('a tenant whose file has become garbage is restored, and the garbage is kept', async () => {
  const [database, backup] = ['wreck.db', 'wreck.rowhouse'].map((name) => path.join(tempDir(), name));
  await run('tenant', 'create', 'wreck', '--database-url', `file:${database}`);
  await run('tenant', 'backup', 'wreck', backup);
  fs.writeFileSync(database, 'garbage '.repeat(1000));
  expect(await run('tenant', 'restore', 'wreck', backup)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/warning: The old database/),
  });
  expect(await rowsOf(app, 'wreck', 'SELECT count(*) AS n FROM "Entry"')).toEqual([{ n: 0 }]);
  expect(fs.readFileSync(database, 'utf8')).toMatch(/^garbage/);
});

test('a backup does not overwrite a file that is something else, and wrong usage exits with 2', async () => {
  const file = path.join(tempDir(), 'notes.txt');
  fs.writeFileSync(file, 'precious');
  expect(await run('tenant', 'backup', 'acme', file)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/not a backup of "acme"/),
  });
  expect(fs.readFileSync(file, 'utf8')).toBe('precious');
  expect((await run('tenant', 'move', 'acme')).code).toBe(2);
  expect((await run('migrate', 'resolve', '0002_unique', '--tenant', 'acme')).code).toBe(2);
});

describe('a million rows', () => {
  const env = () => ({ ...app.env, NODE_OPTIONS: `--import=${new URL('./peak-memory.js', import.meta.url)}` });
  const SUMS = 'SELECT count(*) AS n, CAST(sum(length(note)) AS TEXT) AS letters FROM "Entry"';
  let file, expected;

  async function expectSmall(...args) {
    const { code, stderr } = await cli(dir, ['tenant', ...args], env());
    expect({ code, stderr }).toMatchObject({ code: 0 });
    expect(Number(/peak: (\d+) kB/.exec(stderr)[1]) * 1024).toBeLessThan(300e6);
  }

  beforeAll(async () => {
    await app.register('large');
    await runSql(
      app,
      'large',
      `INSERT INTO "Entry" (token, note, amount, at) WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
       SELECT printf('%07d', i), 'A note of the length that people write, about entry ' || i, i / 4.0, '2025-01-01T00:00:00.000+00:00' FROM n`,
    );
    [file, expected] = [path.join(tempDir(), 'large.rowhouse'), await rowsOf(app, 'large', SUMS)];
  });

  test('being moved are left as they were by Ctrl-C', async () => {
    const { child, closed, output } = launch(
      dir,
      ['tenant', 'move', 'large', '--database-url', await newUrl('schema')],
      app.env,
    );
    const interrupt = () => /^read/m.test(output.stderr) && child.stderr.off('data', interrupt) && child.kill('SIGINT');
    child.stderr.on('data', interrupt);
    expect([await closed, output.stderr]).toEqual([
      [1, null],
      expect.stringMatching(/cancelled, and what it had begun was undone/),
    ]);
    await runSql(app, 'large', 'UPDATE "Entry" SET cleared = 1 WHERE id = 1');
  });

  test('are backed up from SQLite and restored to it in under 300 MB', async () => {
    await expectSmall('backup', 'large', file);
    await expectSmall('restore', 'large', file);
    expect(await rowsOf(app, 'large', SUMS)).toEqual(expected);
  }, 400_000);

  test('are restored to PostgreSQL and backed up from it in under 300 MB', async () => {
    await expectSmall('restore', 'large', file, '--database-url', await newUrl('database'));
    await expectSmall('backup', 'large', file);
    expect(await rowsOf(app, 'large', SUMS)).toEqual(expected);
  }, 400_000);
});
