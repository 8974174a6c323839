import fs from 'node:fs';
import path from 'node:path';
import pg from 'pg';
import { withTenantLock } from '../../src/fleet/tenants/tenant-lock.js';
import { deployMigrations } from '../../src/fleet/migrations/deploy-migrations.js';
import { findRun } from '../../src/fleet/runs/find-run.js';
import { backupTenant } from '../../src/fleet/transfer/backup-tenant.js';
import { moveTenant } from '../../src/fleet/transfer/move-tenant.js';
import { readMigrations } from '../../src/project/files/read-migrations.js';
import { postgresUrl } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { auditOf, rowsOf, runSql, tablesOf } from './in-database.js';
import { ADD, keepBusy, makeLedger, newUrl, placements, releaseOf, tokensOf, until } from './ledger.js';

const UNIQUE_NOTES = `CREATE TABLE "Mark" ("n" INTEGER);
  INSERT INTO "Mark" VALUES (1);
  CREATE UNIQUE INDEX "Entry_note_key" ON "Entry" ("note");`;
const DUPLICATES = `INSERT INTO "Entry" (token, note) VALUES ('a', 'same'), ('b', 'same')`;
const RESULTS = 'results(first: 100) { nodes { slug outcome migrations stoppedAt error unresolved } }';
const STATUS = 'slug state version pending edited ahead failedMigration error unresolved';

let dir, old, next;
const apps = [];

/** Serves another release beside the first, on the same fleet. */
async function startRelease(release, config) {
  apps.push(await startApp({ dir: release, config, env: old.env }));
  return apps.at(-1);
}

async function deploy(app, slugs, args = '') {
  const { deployMigrations: run } = await app.admin.data(
    `mutation ($slugs: [String!]) { deployMigrations(slugs: $slugs ${args}) { id kind status message warnings ${RESULTS} } }`,
    { slugs },
  );
  return { ...run, results: run.results.nodes, outcomes: run.results.nodes.map(({ outcome }) => outcome) };
}

async function statusOf(app, slug) {
  return (await app.admin.data(`{ tenant(slug: "${slug}") { migrationStatus { ${STATUS} } } }`)).tenant.migrationStatus;
}

async function registerAll(slugs, placement = 'file') {
  for (const slug of slugs) await old.register(slug, await newUrl(placement));
  return slugs;
}

beforeAll(async () => {
  dir = await makeLedger();
  apps.push((old = await startApp({ dir, catalog: postgresUrl ? 'postgresql' : 'sqlite' })));
  next = await startRelease(releaseOf(dir, { '0002_unique': UNIQUE_NOTES }));
});
afterAll(() => Promise.all(apps.map((app) => app.stop())));

test('the default is the whole fleet, suspended tenants included, and the spread follows', async () => {
  await registerAll(['all-a', 'all-b', 'all-deleted']);
  await old.admin.data('mutation { suspendTenant(slug: "all-b") { slug } deleteTenant(slug: "all-deleted") { slug } }');
  const spread = async () =>
    (await next.admin.data('{ migrationVersions { version tenants latest } }')).migrationVersions;
  expect(await spread()).toEqual([{ version: '0001_init', tenants: 2, latest: false }]);

  expect(await deploy(next, null)).toMatchObject({ status: 'SUCCEEDED', outcomes: ['MIGRATED', 'MIGRATED'] });
  expect(await spread()).toEqual([{ version: '0002_unique', tenants: 2, latest: true }]);
  expect((await deploy(next, null)).outcomes).toEqual(['UP_TO_DATE', 'UP_TO_DATE']);
  expect((await auditOf(next, 'migrations.deployed')).map(({ actor }) => actor)).toEqual(['admin', 'admin']);

  const page = (after) =>
    next.admin.data(`{ migrationStatus(first: 1, after: "${after}") { nodes { slug } pageInfo { hasNextPage } } }`);
  expect((await page('')).migrationStatus).toEqual({ nodes: [{ slug: 'all-a' }], pageInfo: { hasNextPage: true } });
  expect((await page('all-a')).migrationStatus).toEqual({
    nodes: [{ slug: 'all-b' }],
    pageInfo: { hasNextPage: false },
  });
});

describe.each(placements)('in a %s', (_, placement) => {
  const [good, bad] = [`${placement}-a`, `${placement}-b`];
  let client;

  beforeAll(async () => {
    client = await old.register(good, await newUrl(placement));
    await registerAll([bad], placement);
    await runSql(old, bad, DUPLICATES);
  });

  test('a rehearsal finds the tenant whose data fails, and changes nothing', async () => {
    const run = await deploy(next, [good, bad], 'rehearse: true');
    expect(run).toMatchObject({ kind: 'REHEARSAL', status: 'FAILED', outcomes: ['REHEARSED', 'FAILED'] });
    expect(run.results[1]).toMatchObject({ stoppedAt: '0002_unique', error: expect.stringMatching(/unique/i) });
    for (const slug of [good, bad]) {
      expect(await tablesOf(old, slug)).not.toContain('Mark');
      expect(await statusOf(next, slug)).toMatchObject({ state: 'BEHIND', pending: ['0002_unique'] });
    }
  });

  test('a tenant that is behind gets a 503 that names the migration', async () => {
    const answer = await next.tenant(good, client.key)('{ entries { totalCount } }');
    expect(answer).toMatchObject({
      status: 503,
      code: 'TENANT_UNAVAILABLE',
      headers: { 'retry-after': expect.anything() },
    });
    expect(answer.errors[0].message).toMatch(/migrat/);
  });

  test('a failing tenant stays whole and is named, while the old release serves the one that went ahead', async () => {
    const load = keepBusy(client);
    await load.wrote();
    const run = await deploy(next, [good, bad]);
    await load.wrote();
    await load.stop();

    expect(run).toMatchObject({
      status: 'FAILED',
      outcomes: ['MIGRATED', 'FAILED'],
      message: 'Tenants: 1 migrated, 1 failed.',
    });
    expect(await statusOf(next, bad)).toMatchObject({
      state: 'FAILED',
      version: '0001_init',
      failedMigration: '0002_unique',
      error: expect.stringMatching(/unique/i),
      unresolved: false,
    });
    expect(await tablesOf(old, bad)).not.toContain('Mark');
    expect(await statusOf(old, good)).toMatchObject({ state: 'AHEAD', ahead: ['0002_unique'] });
    expect([...load.faults, ...load.refused]).toEqual([]);
    expect(await until(() => tokensOf(next.tenant(good, client.key)).catch(() => null))).toEqual(
      load.acknowledged.sort(),
    );
  });

  test('once its data is mended, a rerun migrates only that tenant', async () => {
    await runSql(old, bad, `DELETE FROM "Entry" WHERE token = 'b'`);
    expect((await deploy(next, [good, bad])).outcomes).toEqual(['UP_TO_DATE', 'MIGRATED']);
    expect(await statusOf(next, bad)).toMatchObject({ state: 'CURRENT', error: null });
    expect(await rowsOf(old, good, 'SELECT n FROM "Mark"')).toEqual([{ n: 1 }]);
  });
});

test('a canary that fails stops the run, and one that is up to date is no canary', async () => {
  const slugs = await registerAll(['canary-a', 'canary-b', 'canary-c']);
  await deploy(next, ['canary-a']);
  await runSql(old, 'canary-b', DUPLICATES);
  const stopped = await deploy(next, slugs);
  expect(stopped).toMatchObject({ status: 'FAILED', outcomes: ['UP_TO_DATE', 'FAILED', 'SKIPPED'] });
  expect(stopped.message).toMatch('The canary "canary-b" failed');
  expect(await tablesOf(old, 'canary-c')).not.toContain('Mark');

  expect((await deploy(next, slugs, 'canary: 0, concurrency: 1')).outcomes).toEqual([
    'UP_TO_DATE',
    'FAILED',
    'MIGRATED',
  ]);
});

test('a tenant whose database is gone is reported, and holds up nobody', async () => {
  const slugs = await registerAll(['gone-a', 'gone-b']);
  const { databaseUrl } = await old.fleet.catalog.tenants.bySlug('gone-a');
  await old.fleet.databases.drop(databaseUrl);
  const run = await deploy(next, slugs);
  expect(run.outcomes).toEqual(['FAILED', 'MIGRATED']);
  expect(run.results[0].error).not.toContain(old.dataDir);
  expect(await statusOf(next, 'gone-a')).toMatchObject({ state: 'UNREACHABLE', version: '0001_init' });
  expect(await old.fleet.databases.exists(databaseUrl)).toBe(false);
});

test('a deploy waits for a move to PostgreSQL, and migrates the database that the tenant ends up in', async () => {
  await registerAll(['moving']);
  let deploying;
  await moveTenant(
    old.fleet,
    { slug: 'moving', databaseUrl: await newUrl('schema') },
    {
      onProgress: ({ step }) => step === 'read' && (deploying ??= deployMigrations(next.fleet, { slugs: ['moving'] })),
    },
  );
  expect(await deploying).toMatchObject({ status: 'SUCCEEDED' });
  expect(await rowsOf(old, 'moving', 'SELECT n FROM "Mark"')).toEqual([{ n: 1 }]);
});

test('a deploy waits for a backup outside PostgreSQL, so requests do not queue behind it', async () => {
  const client = await old.register('backing', await newUrl('schema'));
  const release = releaseOf(dir, { '0002_column': 'ALTER TABLE "Entry" ADD COLUMN extra TEXT' });
  const migrations = readMigrations(release, path.join(release, 'prisma/migrations'), 'postgresql');
  const fleet = {
    ...next.fleet,
    project: { ...next.fleet.project, providers: new Map([['postgresql', { migrations }]]) },
  };
  const { databaseUrl } = await old.fleet.catalog.tenants.bySlug('backing');
  const blocker = new pg.Client(databaseUrl);
  await blocker.connect();
  const schema = new URL(databaseUrl).searchParams.get('schema');
  const waiting = async () =>
    (await blocker.query(`SELECT FROM pg_locks WHERE NOT granted AND relation = '${schema}._rowhouse_users'::regclass`))
      .rowCount;

  // This holds the backup still, once it has its lock on "Entry".
  await blocker.query(`BEGIN; LOCK ${schema}._rowhouse_users`);
  const backingUp = backupTenant(old.fleet, { slug: 'backing' });
  await until(waiting);
  let runId;
  const deploying = deployMigrations(fleet, { slugs: ['backing'], canary: 0 }, { onStart: (id) => (runId = id) });
  try {
    await until(async () => runId && (await findRun(fleet, runId)).step === 'migrate');
    await client.data(ADD, { token: 'served' });
  } finally {
    await blocker.end();
  }
  await backingUp;
  expect(await deploying).toMatchObject({ status: 'SUCCEEDED', results: [{ outcome: 'MIGRATED' }] });
});

test('a run in the background can be followed, and cancelled from another process', async () => {
  const slugs = await registerAll(['bg-a', 'bg-b']);
  const { id: tenantId } = await old.fleet.catalog.tenants.bySlug('bg-a');
  const look = async (id) =>
    (await old.admin.data(`{ run(id: "${id}") { status step done total skipped: count(outcome: SKIPPED) } }`)).run;

  // Holding the first tenant's lock keeps the run at that tenant.
  const id = await withTenantLock(old.fleet, { id: tenantId }, async () => {
    const run = await deploy(next, slugs, 'background: true, concurrency: 1');
    expect(run.status).toBe('RUNNING');
    await until(async () => (await look(run.id)).step === 'canary');
    await old.admin.data(`mutation { cancelRun(id: "${run.id}") { id } }`);
    const heard = async () =>
      (await old.fleet.catalog.store.rows('SELECT seen_at FROM rowhouse_runs WHERE id = $1', [run.id]))[0].seen_at;
    const before = await heard();
    await until(async () => (await heard()) !== before);
    return run.id;
  });
  await until(async () => (await look(id)).status !== 'RUNNING');
  expect(await look(id)).toMatchObject({ status: 'CANCELLED', done: 2, total: 2, skipped: 2 });
  expect((await old.admin.data('{ runs(first: 1, kinds: [DEPLOY]) { id } }')).runs).toEqual([{ id }]);
});

test('bad input is refused before a run is recorded', async () => {
  const latest = () => next.admin.data('{ runs(first: 1) { id } }');
  const before = await latest();
  const refusal = async (args) =>
    (await next.admin(`mutation { deployMigrations(${args}, background: true) { id } }`)).errors[0].message;
  expect(await refusal('slugs: ["all-z"]')).toMatch(/no tenant "all-z"/);
  expect(await refusal('canary: -1')).toMatch(/0 or more/);
  expect(await refusal('concurrency: 0')).toMatch(/from 1 to 256/);
  expect(await latest()).toEqual(before);
});

describe('a release that edits a migration, has one with no transaction, and migrates on access', () => {
  let lazy;

  beforeAll(async () => {
    const postgresql = `CREATE TABLE "Half" ("n" INTEGER);\nCREATE UNIQUE INDEX CONCURRENTLY "notes" ON "Entry" ("note");`;
    const release = releaseOf(dir, { '0002_index': { postgresql, sqlite: UNIQUE_NOTES } });
    fs.appendFileSync(path.join(release, 'prisma/migrations-sqlite/0001_init/migration.sql'), '-- An afterthought\n');
    lazy = await startRelease(release, { migrateOnAccess: true });
  });

  test('first requests migrate the tenant once, and the edit is reported', async () => {
    const { key } = await old.register('lazy');
    const tokens = ['a', 'b', 'c', 'd'];
    await Promise.all(tokens.map((token) => lazy.tenant('lazy', key).data(ADD, { token })));
    expect(await rowsOf(old, 'lazy', 'SELECT n FROM "Mark"')).toEqual([{ n: 1 }]);
    expect(await auditOf(lazy, 'tenant.migrated')).toMatchObject([{ slug: 'lazy' }]);
    expect(await statusOf(lazy, 'lazy')).toMatchObject({ state: 'CURRENT', edited: ['0001_init'] });
    expect((await deploy(lazy, ['lazy'])).warnings).toEqual([expect.stringMatching(/0001_init was edited/)]);
  });

  test('a migration that fails on access is a 503 that shows no SQL', async () => {
    const { key } = await old.register('lazy-bad');
    await runSql(old, 'lazy-bad', DUPLICATES);
    const { status, errors } = await lazy.tenant('lazy-bad', key)('{ entries { totalCount } }');
    expect([status, errors[0].message]).toEqual([503, "The tenant's database could not be migrated to 0002_index."]);
  });

  test.each([
    ['ROLLED_BACK', 'DROP TABLE "Half"', 'MIGRATED'],
    ['APPLIED', 'CREATE UNIQUE INDEX "notes" ON "Entry" ("note")', 'UP_TO_DATE'],
  ])('one that failed half way on PostgreSQL blocks until it is resolved as %s', async (as, byHand, outcome) => {
    const slugs = await registerAll([`half-${as[0].toLowerCase()}`], 'schema');
    const [slug] = slugs;
    await runSql(old, slug, DUPLICATES);
    expect((await deploy(lazy, slugs)).results).toMatchObject([{ outcome: 'FAILED', unresolved: true }]);
    expect(await statusOf(lazy, slug)).toMatchObject({ state: 'FAILED', unresolved: true });

    await runSql(old, slug, `DELETE FROM "Entry" WHERE token = 'b'`);
    expect((await deploy(lazy, slugs)).results).toMatchObject([{ outcome: 'FAILED', unresolved: true }]);
    await runSql(old, slug, `DROP INDEX IF EXISTS "notes"; ${byHand}`);
    const resolve = (name) =>
      lazy.admin(`mutation { resolveMigration(slug: "${slug}", migration: "${name}", as: ${as}) { unresolved } }`);
    expect((await resolve('0002_indx')).errors[0].message).toMatch(/0002_index/);
    expect((await resolve('0002_index')).data.resolveMigration.unresolved).toBe(false);
    expect((await deploy(lazy, slugs)).outcomes).toEqual([outcome]);
    expect(await statusOf(lazy, slug)).toMatchObject({ state: 'CURRENT', version: '0002_index' });
  });
});
