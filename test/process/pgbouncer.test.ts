import { PostgresCoordinator } from '../../src/database/engines/postgres/coordinator/postgres-coordinator.js';
import { maintain, migrate, openEngine, raw, rows, silentLog, until, use } from '../database/postgres-engine.js';
import { CREATE, notesApp, titlesOf } from '../server/notes-app.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { pgbouncerPath, startPgBouncer } from '../support/pgbouncer.js';
import { makeEnv, serve } from '../support/process.js';

const config = `export default {
  typeDefs: 'extend type Query { rawTitles: [String!]! }',
  resolvers: {
    Query: { rawTitles: async (_, __, { db }) => (await db.$queryRaw\`SELECT title FROM "Note"\`).map((row) => row.title) },
  },
};`;

// These need `apt-get install pgbouncer`.
(pgbouncerPath ? describe : describe.skip)('behind PgBouncer in transaction mode', () => {
  // With one server connection, whatever a client leaves in the session is met by the next.
  let narrow, wide, url;
  beforeAll(async () => {
    narrow = await startPgBouncer(postgresUrl, { poolSize: 1 });
    wide = await startPgBouncer(postgresUrl, { poolSize: 3 });
    url = await createPostgresDatabase();
  });
  afterAll(() => Promise.all([narrow?.stop(), wide?.stop()]));

  test.each(['databases', 'schemas'])(
    'a fleet of %s and its catalog register and serve, each tenant its own rows',
    async (kind) => {
      const index = 'CREATE INDEX CONCURRENTLY "Note_body_idx" ON "Note"("body");';
      const dir = await notesApp({ 'rowhouse.config.ts': config, 'prisma/migrations/0002_index/migration.sql': index });
      const server = await serve(dir, {
        ...(await makeEnv({ catalog: wide.to(await createPostgresDatabase()) })),
        ROWHOUSE_TENANTS_URL: wide.to(kind === 'schemas' ? `${url}?schema=*` : postgresUrl),
      });
      const tenants = await Promise.all(['a', 'b', 'c', 'd'].map((slug) => server.register(`tenant-${slug}`)));
      const work = tenants.flatMap((tenant) =>
        Array.from({ length: 10 }, async (_, i) => {
          await tenant.data(CREATE, { title: `${tenant.slug} ${i}` });
          const seen = [...(await titlesOf(tenant)), ...(await tenant.data('{ rawTitles }')).rawTitles];
          expect(seen.filter((title) => !title.startsWith(tenant.slug))).toEqual([]);
          expect(seen.filter((title) => title === `${tenant.slug} ${i}`)).toHaveLength(2);
        }),
      );
      await Promise.all(work);
      expect(await server.stop()).toEqual([0, null]);
    },
  );

  test('migrations, reads, writes and a fence leave nothing in the session', async () => {
    const state = `SELECT (SELECT json_agg(name || setting ORDER BY name) FROM pg_settings WHERE name !~ '^(application_name|plpgsql)') AS settings, pg_backend_pid(),
      (SELECT count(*) FROM pg_prepared_statements) AS prepared, (SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'advisory') AS locks`;
    const before = await queryPostgres(narrow.to(url), state);
    const tenant = openEngine().dataSource(narrow.to(`${url}?schema=tidy`), 'tidy');
    await tenant.create();
    const scripts = [
      `SET work_mem = '8MB'; CREATE TABLE t (v text)`,
      'CREATE INDEX CONCURRENTLY IF NOT EXISTS i ON t (v); REINDEX INDEX CONCURRENTLY i; DROP INDEX CONCURRENTLY IF EXISTS i',
    ];
    expect(await migrate(tenant, scripts)).toMatchObject([{ outcome: 'applied' }, { outcome: 'applied' }]);
    await raw(tenant, `INSERT INTO t VALUES ('v')`);
    expect(await use(tenant, 'read', (db) => db.readText('SELECT v FROM t', []))).toBe('v');
    await maintain(tenant, (db) => db.fence());
    await expect(raw(tenant, 'DELETE FROM t')).rejects.toThrow('takes no writes');
    await expect(raw(openEngine().dataSource(narrow.to(url), 'whole'), 'SET work_mem = 64')).rejects.toThrow(
      'PgBouncer',
    );
    expect(await queryPostgres(narrow.to(url), state)).toEqual(before);
  });

  test('a statement still times out', async () => {
    const source = openEngine({ statementTimeout: 300 }).dataSource(narrow.to(url), 'a');
    await expect(rows(source, 'SELECT pg_sleep(20)')).rejects.toThrow('too long');
  });

  test('a connection string without pgbouncer=true is told to add it', async () => {
    const source = openEngine().dataSource(narrow.to(url).replace('?pgbouncer=true', ''), 'a');
    await expect(rows(source, 'SELECT 1')).rejects.toThrow('needs pgbouncer=true');
  });

  test("the catalog's locks have one holder, and go with it", async () => {
    const [first, second] = [0, 1].map(() => new PostgresCoordinator(wide.to(url), silentLog));
    const [job, other] = [await first.tryLock('job'), await first.tryLock('other')];
    expect(await second.tryLock('job')).toBeUndefined();
    await job.release();
    expect([await second.tryLock('job'), await second.tryLock('other')]).toEqual([expect.anything(), undefined]);
    await first.close();
    expect(other.lost.aborted).toBe(true);
    await until(() => second.tryLock('other'));
    await second.close();
  });
});
