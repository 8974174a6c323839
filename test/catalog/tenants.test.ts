import fs from 'node:fs';
import path from 'node:path';
import { postgresUrl, tempDir } from '../support/engines.js';
import { startApp } from '../support/server.js';
import {
  codeOf,
  createUser,
  databaseExists,
  databaseUrlOf,
  emptyDatabase,
  errorOf,
  fleetApp,
  fleets,
  inCatalog,
  mutate,
  READ,
  refusal,
  REGISTER,
  show,
  sqlOn,
  titlesOf,
  withUrl,
  write,
} from './fleet-app.js';

const KINDS = { sqlite: 'SQLITE_FILE', postgresql: 'POSTGRES_DATABASE', 'postgresql-schema': 'POSTGRES_SCHEMA' };
const EVENTS = ['registered', 'suspended', 'resumed', 'renamed', 'deleted', 'undeleted', 'purged'];

describe.each(fleets)('with the catalog on %s and tenants on %s', (catalog, engine) => {
  let app, afterSeed, heard;

  function hook(event, { tenant, previous }) {
    heard.push([event, tenant.slug, previous?.slug].filter(Boolean).join(' '));
    if (tenant.slug === 'bad-hook') throw new Error('The mail server is down.');
  }
  const config = {
    async seed({ db, tenant }) {
      await db.note.create({ data: { title: 'Welcome' } });
      await afterSeed?.(tenant);
    },
    hooks: Object.fromEntries(EVENTS.map((event) => [event, (details) => hook(event, details)])),
  };
  const register = (input) => app.admin(REGISTER, { input });
  const statusAfter = async (verb, slug) => (await mutate(app, `${verb}Tenant(slug: "${slug}") { status }`)).status;
  const purge = async (slug, more = '') => {
    await statusAfter('delete', slug);
    return (await mutate(app, `purgeTenant(slug: "${slug}" ${more}) { keptDatabases }`)).keptDatabases;
  };

  beforeAll(async () => (app = await startApp({ dir: await fleetApp(), config, catalog, engine })));
  beforeEach(() => void ([afterSeed, heard] = [undefined, []]));
  afterAll(() => app?.stop());

  describe('registration', () => {
    let acme, tenant;
    beforeAll(async () => {
      heard = [];
      const { registerTenant } = await app.admin.data(REGISTER, { input: { slug: 'acme', name: ' Acme Ltd ' } });
      ({ tenant } = registerTenant);
      acme = app.tenant('acme', registerTenant.apiKey);
    });

    test('gives a tenant that is migrated, seeded and serves at once', async () => {
      expect(tenant).toMatchObject({ name: 'Acme Ltd', status: 'ACTIVE', version: '0001_init' });
      expect(tenant.placement).toMatchObject({ kind: KINDS[engine], adopted: false });
      expect(tenant.placement.location.replaceAll('-', '')).toContain(tenant.id.replaceAll('-', ''));
      expect(await titlesOf(acme)).toEqual(['Welcome']);
      const applied = 'SELECT migration_name FROM _prisma_migrations WHERE finished_at IS NOT NULL';
      expect(await sqlOn(app, await databaseUrlOf(app, 'acme'), applied)).toEqual([{ migration_name: '0001_init' }]);
    });

    test('stores neither the key nor the connection string in the clear, and logs neither', async () => {
      const tables = ['tenants', 'api_keys', 'audit'].map((name) => inCatalog(app, `SELECT * FROM rowhouse_${name}`));
      const everything = JSON.stringify([await Promise.all(tables), app.logs]);
      expect(everything).toContain(tenant.id);
      expect(everything).not.toContain(acme.key);
      if (postgresUrl) expect(everything).not.toContain(new URL(postgresUrl).password);
    });

    test('of duplicates, one wins and is seeded once', async () => {
      const answers = await Promise.all(Array.from({ length: 6 }, () => register({ slug: 'twin' })));
      expect(answers.map(({ code }) => code ?? 'won').sort()).toEqual([...Array(5).fill('CONFLICT'), 'won']);
      const { apiKey } = answers.find(({ data }) => data).data.registerTenant;
      expect(await titlesOf(app.tenant('twin', apiKey))).toEqual(['Welcome']);
      expect(heard).toEqual(['registered twin']);
      expect(await codeOf(app.tenant('twin', acme.key))).toBe('UNAUTHENTICATED');
    });

    test('a tenant is unroutable until its seed ends, and one whose seed fails leaves nothing and can be retried', async () => {
      let during, url;
      afterSeed = async () => {
        url = await databaseUrlOf(app, 'late');
        during = [await codeOf(app.tenant('late')), await refusal(app, 'suspendTenant(slug: "late") { status }')];
        throw new Error('No coffee.');
      };
      expect(errorOf(await register({ slug: 'late' }))).toMatch(/was not registered.*seed failed: No coffee/);
      expect(during).toEqual(['TENANT_NOT_FOUND', expect.stringMatching(/^CONFLICT: .*has not finished/)]);
      expect([await show(app, 'late', 'status'), await databaseExists(app, url), heard]).toEqual([null, false, []]);
      afterSeed = undefined;
      expect(await titlesOf(await app.register('late'))).toEqual(['Welcome']);
    });

    test("another tenant's database is refused, however its connection string is spelled", async () => {
      const url = await databaseUrlOf(app, 'acme');
      const respelled = url.replace('file:', 'file:./x/../').replace('127.0.0.1', 'LOCALHOST');
      expect(errorOf(await register({ slug: 'thief', databaseUrl: respelled }))).toBe(
        'CONFLICT: That database belongs to the tenant "acme".',
      );
      expect(await titlesOf(acme)).toEqual(['Welcome']);
    });

    test('the catalog is refused', async () => {
      const databaseUrl = app.env.ROWHOUSE_CATALOG_URL ?? 'file:catalog.db';
      expect(errorOf(await register({ slug: 'thief', databaseUrl }))).toMatch(/^CONFLICT: .*is a Rowhouse catalog/);
    });
  });

  describe('adoption', () => {
    test('an empty database is migrated, and seeded exactly once even if the first attempt fails', async () => {
      const url = await emptyDatabase(app, engine);
      afterSeed = () => Promise.reject(new Error('Not yet.'));
      expect((await register({ slug: 'empty', databaseUrl: url })).code).toBe('TENANT_UNAVAILABLE');
      expect(await databaseExists(app, url)).toBe(true);
      afterSeed = undefined;
      expect(await titlesOf(await app.register('empty', url))).toEqual(['Welcome']);
      expect(await show(app, 'empty', 'placement { adopted }')).toEqual({ placement: { adopted: true } });
    });

    test('a purge hands it back with its data, and it can be adopted again without a second seed', async () => {
      const url = await emptyDatabase(app, engine);
      await write(await app.register('lodger', url), 'Mine');
      const { placement } = await show(app, 'lodger', 'placement { location }');
      expect(await purge('lodger')).toEqual([placement.location]);
      expect(await titlesOf(await app.register('lodger-again', url))).toEqual(['Welcome', 'Mine']);
    });

    test("a database that is not this app's, or that another catalog has claimed, is refused and left as it was", async () => {
      const url = await emptyDatabase(app, engine);
      const attempt = async () => errorOf(await register({ slug: 'stranger', databaseUrl: url }));
      await sqlOn(app, url, 'CREATE TABLE invoices (id INTEGER)');
      expect(await attempt()).toMatch(/^CONFLICT: .*such as invoices, but no Prisma migration history. None is/);
      await expect(sqlOn(app, url, 'SELECT * FROM _rowhouse_marker')).rejects.toMatchObject({
        message: expect.stringContaining('_rowhouse_marker'),
      });

      await sqlOn(app, url, 'DROP TABLE invoices');
      await app.register('previous', url);
      await purge('previous', 'keepDatabases: true');
      expect(await attempt()).toMatch(/^CONFLICT: .*a tenant of another catalog/);

      await sqlOn(app, url, `DELETE FROM _rowhouse_marker; UPDATE _prisma_migrations SET migration_name = '0_init'`);
      expect(await attempt()).toMatch(/^CONFLICT: .*its first migration is 0_init, and this app's is 0001_init/);

      await sqlOn(app, url, `UPDATE _prisma_migrations SET migration_name = '0001_init', checksum = 'other'`);
      await sqlOn(app, url, 'ALTER TABLE "Note" RENAME TO "Memo"');
      expect(await attempt()).toMatch(/^CONFLICT: That database is another app's/);

      await sqlOn(app, url, `UPDATE _prisma_migrations SET finished_at = NULL, logs = 'It broke.'`);
      expect(await attempt()).toMatch(/^CONFLICT: The migration 0001_init failed in that database/);
      expect(await show(app, 'stranger', 'status')).toBeNull();
      expect(await sqlOn(app, url, 'SELECT title FROM "Memo"')).toEqual([{ title: 'Welcome' }]);
    });
  });

  test('a whole life: each step takes effect at once, calls its hook once and is audited', async () => {
    const life = await app.register('life');
    await write(life, 'Kept');
    const url = await databaseUrlOf(app, 'life');

    expect([await statusAfter('suspend', 'life'), await statusAfter('suspend', 'life')]).toEqual([
      'SUSPENDED',
      'SUSPENDED',
    ]);
    expect(await life(READ)).toMatchObject({ status: 403, code: 'TENANT_SUSPENDED' });
    expect(await refusal(app, 'purgeTenant(slug: "life") { slug }')).toMatch(/^CONFLICT: Only a deleted tenant/);

    expect(await statusAfter('delete', 'life')).toBe('DELETED');
    expect(await life(READ)).toMatchObject({ status: 404, code: 'TENANT_NOT_FOUND' });
    expect(errorOf(await register({ slug: 'life' }))).toMatch(/^CONFLICT: .*a deleted tenant/);
    expect(await refusal(app, 'resumeTenant(slug: "life") { slug }')).toMatch(/Undelete it first/);
    expect([await statusAfter('undelete', 'life'), await statusAfter('resume', 'life')]).toEqual([
      'SUSPENDED',
      'ACTIVE',
    ]);

    await mutate(app, 'renameTenant(slug: "life", newSlug: "afterlife") { slug }');
    expect(await codeOf(life)).toBe('TENANT_NOT_FOUND');
    expect(await titlesOf(app.tenant('afterlife', life.key))).toEqual(['Welcome', 'Kept']);

    await statusAfter('delete', 'afterlife');
    const { auditLog } = await app.admin.data('{ auditLog(slug: "afterlife") { nodes { action actor } } }');
    expect(auditLog.nodes.toReversed()).toEqual(
      heard.map((event) => ({ action: `tenant.${event.split(' ')[0]}`, actor: 'admin' })),
    );
    expect(await purge('afterlife')).toEqual([]);
    expect(await databaseExists(app, url)).toBe(false);
    expect(heard).toEqual([
      ...['registered life', 'suspended life', 'deleted life', 'undeleted life', 'resumed life'],
      ...['renamed afterlife life', 'deleted afterlife', 'purged afterlife'],
    ]);

    expect(await titlesOf(await app.register('afterlife'))).toEqual(['Welcome']);
    expect(await codeOf(app.tenant('afterlife', life.key))).toBe('UNAUTHENTICATED');
  });

  if (engine !== 'sqlite') return;

  test('a hook that fails is logged, and does not undo its event', async () => {
    expect(await codeOf(await app.register('bad-hook'))).toBe('OK');
    expect(app.logs).toContainEqual(expect.objectContaining({ msg: `The app's "registered" hook failed.` }));
  });

  test('a damaged database does not stand in the way of its purge', async () => {
    await app.register('damaged', 'file:damaged.db');
    await statusAfter('delete', 'damaged');
    const file = path.join(app.dataDir, 'damaged.db');
    for (const suffix of ['', '-wal', '-shm']) fs.rmSync(file + suffix, { force: true });
    fs.writeFileSync(file, 'not a database, '.repeat(100));
    expect([await purge('damaged'), fs.existsSync(file)]).toEqual([[], false]);
  });

  test.each([
    ['Acme Ltd', /not a DNS label.*Did you mean "acme-ltd"/],
    ...['', '-a', 'a-', 'a.b', 'a_b', 'é', 'a\n', 'a\0', 'a'.repeat(64), 'xn--a'].map((slug) => [
      slug,
      /not a DNS label/,
    ]),
    ...['admin', 'www', 'api'].map((slug) => [slug, /is reserved/]),
  ])('the slug %j is refused', async (slug, message) => {
    const [error] = (await register({ slug })).errors;
    expect(error).toMatchObject({
      message: expect.stringMatching(message),
      extensions: { code: 'BAD_USER_INPUT', field: 'slug' },
    });
  });

  test('a file: connection string cannot leave the data folder', async () => {
    const outside = tempDir();
    fs.symlinkSync(outside, path.join(app.dataDir, 'link'));
    fs.symlinkSync(path.join(outside, 'a.db'), path.join(app.dataDir, 'dangling.db'));
    const upward = path.relative(app.dataDir, outside);
    for (const file of [`${outside}/a.db`, `//${outside}/a.db`, `${upward}/a.db`, 'link/a.db', 'dangling.db']) {
      expect(errorOf(await register({ slug: 'escapee', databaseUrl: `file:${file}` }))).toMatch(
        /^BAD_USER_INPUT: .*(inside the data folder|leads nowhere)/,
      );
    }
    expect(fs.readdirSync(outside)).toEqual([]);
  });

  test('a file that is not a database is refused and left as it was', async () => {
    const [file, text] = [path.join(app.dataDir, 'letter.txt'), 'Dear reader, '.repeat(100)];
    fs.writeFileSync(file, text);
    for (const name of ['letter.txt', 'catalog.db-wal', 'tenants', ':memory:']) {
      expect((await register({ slug: 'letter', databaseUrl: `file:${name}` })).code).toBe('BAD_USER_INPUT');
    }
    expect(fs.readFileSync(file, 'utf8')).toBe(text);
  });

  test('a PostgreSQL connection string that does not work is named as the fault, without its password', async () => {
    const user = await createUser();
    for (const databaseUrl of [
      withUrl(user.on(postgresUrl), { password: 'hunter2' }),
      user.on(withUrl(postgresUrl, { pathname: '/cannot_be_created' })),
      postgresUrl.replace(/:[^:]*@/, ':hunter2#@'),
      postgresUrl.replace('postgresql', 'mysql'),
    ]) {
      const answer = await register({ slug: 'unlucky', databaseUrl });
      expect(answer.errors[0].extensions).toMatchObject({ code: 'BAD_USER_INPUT', field: 'databaseUrl' });
      expect(answer.text + JSON.stringify(app.logs)).not.toMatch(new RegExp(`hunter2|${user.password}`));
    }
    expect(await show(app, 'unlucky', 'status')).toBeNull();
  });
});

test('a migration that fails is named, and leaves no tenant and no file', async () => {
  const dir = await fleetApp({ 'prisma/migrations-sqlite/0002_broken/migration.sql': 'DROP TABLE "Missing";' });
  const app = await startApp({ dir });
  try {
    const answer = await app.admin(REGISTER, { input: { slug: 'acme' } });
    expect(errorOf(answer)).toMatch(/was not registered, because the migration 0002_broken failed: .*Missing/);
    expect([await show(app, 'acme', 'id'), fs.readdirSync(path.join(app.dataDir, 'tenants'))]).toEqual([null, []]);
  } finally {
    await app.stop();
  }
});
