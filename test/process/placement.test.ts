import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { dependencyDir } from '../../src/project/client/prisma-cli.js';
import {
  catalogs,
  codeOf,
  createUser,
  databaseExists,
  databaseUrlOf,
  errorOf,
  fleetApp,
  mutate,
  refusal,
  REGISTER,
  show,
  sqlOn,
  titlesOf,
  uniqueName,
  until,
  withUrl,
  write,
} from '../catalog/fleet-app.js';
import { writeFiles } from '../support/apps.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { startPostgres } from '../support/postgres-server.js';
import { startApp } from '../support/server.js';

let app;
afterEach(() => app?.stop());

test.each(['sqlite', 'postgresql', 'postgresql-schema'])(
  'a database on %s that Prisma Migrate manages is adopted with its data, and Prisma stays content',
  async (placement) => {
    const folder = placement === 'sqlite' ? 'prisma/migrations-sqlite' : 'prisma/migrations';
    const dir = await fleetApp();
    let url = 'file:theirs.db';
    if (placement !== 'sqlite') {
      const [user, name] = [await createUser('NOCREATEDB'), uniqueName('theirs')];
      await queryPostgres(postgresUrl, `CREATE DATABASE ${name} OWNER ${user.username}`);
      url = user.on(
        withUrl(postgresUrl, { pathname: name, search: placement === 'postgresql' ? '' : 'schema=Theirs' }),
      );
    }
    const dataDir = path.join(dir, 'data');
    const datasource = { url: url.replace('file:', `file:${dataDir}/`) };
    writeFiles(dir, {
      'data/.keep': '',
      'theirs/schema.prisma': `datasource db {\n provider = "${placement.split('-')[0]}"\n}\n`,
      'theirs.config.mjs': `export default ${JSON.stringify({ schema: 'theirs', migrations: { path: folder }, datasource })};`,
    });
    const prisma = (command) =>
      promisify(execFile)(
        process.execPath,
        [path.join(dependencyDir('prisma'), 'build/index.js'), 'migrate', command, '--config', 'theirs.config.mjs'],
        { cwd: dir, env: { ...process.env, CHECKPOINT_DISABLE: '1' } },
      );
    await prisma('deploy');
    const table = placement === 'postgresql-schema' ? '"Theirs"."Note"' : '"Note"';
    await sqlOn({ dataDir }, url, `INSERT INTO ${table} (title) VALUES ('Theirs')`);

    writeFiles(dir, { [`${folder}/0002_index/migration.sql`]: 'CREATE INDEX "Note_body" ON "Note" ("body");' });
    const seed = ({ db }) => db.note.create({ data: { title: 'Welcome' } });
    app = await startApp({ dir, config: { seed }, env: { ROWHOUSE_DATA_DIR: dataDir } });
    const tenant = await app.register('acme', url);
    await write(tenant, 'Ours');
    expect(await titlesOf(tenant)).toEqual(['Theirs', 'Ours']);
    expect(await show(app, 'acme', 'version placement { adopted }')).toEqual({
      version: '0002_index',
      placement: { adopted: true },
    });
    expect((await prisma('status')).stdout).toContain('Database schema is up to date!');
  },
);

describe.each(catalogs)('with the catalog on %s', (catalog) => {
  const ADD = 'mutation ($input: AddServerInput!) { addServer(input: $input) { address places } }';

  describe('and a second server', () => {
    let other;
    beforeAll(async () => (other = await startPostgres({ fsync: 'off' })));
    afterAll(() => other?.remove());

    test('new tenants go to the least full server, in one fleet with SQLite files', async () => {
      app = await startApp({ dir: await fleetApp(), catalog });
      const tenants = [await app.register('first')];
      const schemas = `${await createPostgresDatabase()}?schema=*`;
      await app.admin.data(ADD, { input: { name: 'small', databaseUrl: other.url, capacity: 1 } });
      await app.admin.data(ADD, { input: { name: 'large', databaseUrl: schemas, capacity: 3 } });
      const twice = await app.admin(ADD, { input: { name: 'again', databaseUrl: other.url } });
      expect(errorOf(twice)).toMatch(/^CONFLICT: The server "small" is registered already/);

      tenants.push(...(await Promise.all(['a', 'b'].map((slug) => app.register(slug)))));
      const counts = async () => (await app.admin.data('{ servers { name tenantCount } }')).servers;
      expect(await counts()).toEqual([
        { name: 'large', tenantCount: 1 },
        { name: 'small', tenantCount: 1 },
      ]);
      tenants.push(await app.register('c'), await app.register('d'));
      expect(errorOf(await app.admin(REGISTER, { input: { slug: 'e' } }))).toMatch(/Every server is at its capacity/);

      await mutate(app, 'setServerCapacity(name: "small", capacity: null) { name } removeServer(name: "large")');
      tenants.push(await app.register('e'));
      expect(await counts()).toEqual([
        { name: 'small', tenantCount: 2 },
        { name: null, tenantCount: 3 },
      ]);
      await Promise.all(tenants.map((tenant) => write(tenant, tenant.slug)));
      expect(await Promise.all(tenants.map(titlesOf))).toEqual(tenants.map(({ slug }) => [slug]));

      const inside = `${await databaseUrlOf(app, 'e')}?schema=lodger`;
      expect(errorOf(await app.admin(REGISTER, { input: { slug: 'lodger', databaseUrl: inside } }))).toMatch(
        /would be purged with it/,
      );
    });
  });

  test('a server on which no tenant can be created is refused', async () => {
    app = await startApp({ dir: await fleetApp(), catalog });
    const answer = await app.admin(ADD, { input: { name: 'weak', databaseUrl: (await createUser()).on(postgresUrl) } });
    expect(errorOf(answer)).toMatch(/^BAD_USER_INPUT: That connection string does not work/);
    expect((await app.admin.data('{ servers { name } }')).servers).toEqual([]);
  });

  test.each(['postgresql', 'postgresql-schema'])(
    'credentials for tenants on %s are rotated under load on two instances, and no request fails',
    async (placement) => {
      const old = await createUser('CREATEDB');
      const next = await createUser(`IN ROLE ${old.username}`);
      const last = await createUser(`IN ROLE ${old.username}`);
      for (const { username } of [next, last])
        await queryPostgres(postgresUrl, `ALTER ROLE ${username} SET role = ${old.username}`);
      await queryPostgres(postgresUrl, `GRANT pg_signal_backend TO ${old.username}`);
      const name = uniqueName('home');
      await queryPostgres(postgresUrl, `CREATE DATABASE ${name} OWNER ${old.username}`);
      const home = withUrl(postgresUrl, { pathname: name, search: placement === 'postgresql' ? '' : 'schema=*' });
      const dir = await fleetApp();
      app = await startApp({ dir, catalog });
      const other = await startApp({ dir, env: app.env });
      await app.admin.data(ADD, { input: { name: 'home', databaseUrl: old.on(home) } });
      const [acme, globex] = [await app.register('acme'), await app.register('globex')];
      const url = await databaseUrlOf(app, 'acme');

      const written = [];
      let running = true;
      const load = Promise.allSettled(
        [app, app, other, other].map(async (instance, lane) => {
          for (let n = 0; running; n++) written.push(await write(instance.tenant('acme', acme.key), `${lane} ${n}`));
        }),
      );
      /** Shuts a user out once both instances have left it, and lets the load run on. */
      async function retire({ username }) {
        const more = (target = written.length + 30) => Promise.race([load, until(() => written.length > target)]);
        await other.fleet.catalog.directory.refresh();
        await more();
        await queryPostgres(postgresUrl, `ALTER ROLE ${username} NOLOGIN`);
        await queryPostgres(postgresUrl, 'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [
          username,
        ]);
        await more();
      }
      try {
        const rotate = (to) => `rotateDatabaseUrl(slug: "acme", databaseUrl: "${to}") { slug }`;
        expect(await refusal(app, rotate(withUrl(url, { password: 'wrong' })))).toMatch(/^BAD_USER_INPUT/);
        expect(await refusal(app, rotate(await databaseUrlOf(app, 'globex')))).toMatch(
          /belongs to the tenant "globex"/,
        );
        expect(await refusal(app, rotate(await createPostgresDatabase()))).toMatch(/does not hold the data of "acme"/);
        await mutate(app, rotate(next.on(url)));

        const rotateAll = (from, to) =>
          `rotateServerCredentials(databaseUrl: "${to.on(home)}", previousUser: "${from.username}")`;
        expect(await refusal(app, rotateAll(old, await createUser()))).toMatch(/new credentials fail for "globex"/);
        expect(await mutate(app, rotateAll(old, next))).toBe(2);
        await retire(old);
        expect(await mutate(app, rotateAll(next, last))).toBe(3);
        await retire(next);
      } finally {
        running = false;
        await load;
        await other.stop();
      }
      expect((await load).map(({ reason }) => reason?.message)).toEqual(Array(4).fill(undefined));
      expect((await acme.data('{ notes { totalCount } }')).notes.totalCount).toBe(written.length);
      expect([await codeOf(globex), await codeOf(await app.register('later'))]).toEqual(['OK', 'OK']);

      await mutate(app, 'deleteTenant(slug: "acme") { slug } purgeTenant(slug: "acme") { slug }');
      expect(await databaseExists(app, last.on(url))).toBe(false);
    },
  );
});
