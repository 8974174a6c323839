import { randomUUID } from 'node:crypto';
import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { SCHEMA_PLACEHOLDER } from '../../src/database/engines/driver.js';
import { PostgresCoordinator } from '../../src/database/engines/postgres/coordinator/postgres-coordinator.js';
import { openCatalogDatabase } from '../../src/database/catalog-database.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { maintain, migrate, openEngine, raw, rows, script, silentLog, until, use } from './postgres-engine.js';
import { startProxy } from './tcp-proxy.js';

const NOTES = 'CREATE TABLE "Note" (id serial PRIMARY KEY, body text UNIQUE)';
const unavailable = (message) => ({ code: 'TENANT_UNAVAILABLE', message: expect.stringMatching(message) });
const outcomes = (steps) => steps.map(({ outcome, error }) => error ?? outcome);
const bodies = async (source) => (await rows(source, 'SELECT body FROM "Note" ORDER BY id')).map(({ body }) => body);

let url, otherUrl, proxy;
beforeAll(async () => {
  [url, otherUrl] = [await createPostgresDatabase(), await createPostgresDatabase()];
  await queryPostgres(url, `${NOTES}; INSERT INTO "Note" (body) VALUES ('of public')`);
});
beforeEach(async () => (proxy = await startProxy(postgresUrl)));
afterEach(() => proxy.close());

/** A new schema beside `public`, which has a table of the same name. */
async function schemaOn(engine, sql = NOTES, database = url) {
  const name = `s_${randomUUID().slice(0, 8)}`;
  const source = Object.assign(engine.dataSource(`${database}?schema=${name}`, name), { name });
  await source.create();
  if (sql) await script(source, sql);
  return source;
}

describe('a connection', () => {
  test('converts arguments, rows and errors as the stock adapter does', async () => {
    const stock = await new PrismaPg({ connectionString: url, options: '-c TimeZone=UTC' }).connect();
    const source = openEngine().dataSource(url, 'a');
    const both = (query) =>
      Promise.all([
        use(source, 'read', (db) => db.prismaQuery(query)).catch((error) => error.cause),
        stock.queryRaw(query).catch((error) => error.cause),
      ]);
    const [ours, theirs] = await both({
      sql: `SELECT $1::timestamptz, $2::bytea, $3::text[], 9007199254740993::int8, 1.50::numeric, '{"a": 1}'::jsonb,
        NULL::int, '10:00'::time, ARRAY[1.5]::float8[], true`,
      args: ['2026-01-02T03:04:05.006Z', 'AAH/', ['a"b', null]],
      argTypes: [{ scalarType: 'datetime' }, { scalarType: 'bytes' }, { scalarType: 'string', arity: 'list' }],
    });
    const [ourError, theirError] = await both({
      sql: `INSERT INTO "Note" VALUES (9, 'of public')`,
      args: [],
      argTypes: [],
    });
    await stock.dispose();
    expect(ours.rows[0]).toHaveLength(10);
    expect(ours).toEqual(theirs);
    expect(ourError).toEqual({ ...theirError, kind: 'UniqueConstraintViolation', columns: ['body'] });
  });

  test("gives Rowhouse's own SQL numbers, and JSON as text", async () => {
    const sql = `SELECT 7::int8 AS small, 9007199254740993 AS large, '[1]'::json AS json, $1::text AS nothing`;
    expect(await rows(openEngine().dataSource(url, 'a'), sql, [null])).toEqual([
      { small: 7, large: 9007199254740993n, json: '[1]', nothing: null },
    ]);
  });

  test('reads in one round trip, and writes a row in two', async () => {
    const source = await schemaOn(openEngine({ maxConnections: 1 }), NOTES, proxy.to(url));
    await bodies(source);
    proxy.roundTrips = 0;
    await use(source, 'read', (db) => db.readText('SELECT count(*)::text FROM "Note" WHERE id > $1', [0]));
    expect(proxy.roundTrips).toBe(1);
    await use(source, 'write', async (db) => {
      await db.begin();
      db.defer('SAVEPOINT one');
      await db.query(`INSERT INTO "Note" (body) VALUES ('a')`, []);
      db.defer('RELEASE one');
      await db.commit();
    });
    expect(proxy.roundTrips).toBe(3);
    expect(await bodies(source)).toEqual(['a']);
  });

  test('keeps a bounded number of statements prepared', async () => {
    await use(openEngine().dataSource(url, 'a'), 'read', async (db) => {
      for (let i = 0; i < 200; i++) expect(await db.readText(`SELECT '${i}'`, [])).toBe(String(i));
      await expect(db.readText('SELECT nonsense', [])).rejects.toMatchObject({ cause: { kind: 'ColumnNotFound' } });
      const [{ count }] = (await db.query('SELECT count(*) FROM pg_prepared_statements', [])).rows;
      expect(count).toBe(127);
    });
  });

  test.each([false, true])('prepares a read again after a migration changes a type (in a unit: %s)', async (inUnit) => {
    const source = await schemaOn(openEngine(), 'CREATE TABLE t (v int); INSERT INTO t VALUES (1)');
    await use(source, 'write', async (db) => {
      const read = () => db.readText('SELECT v::text FROM t WHERE v = $1', ['1']);
      expect(await read()).toBe('1');
      await queryPostgres(url, `ALTER TABLE ${source.name}.t ALTER v TYPE text`);
      if (inUnit) await db.begin().then(() => db.query(`INSERT INTO t VALUES ('kept')`, []));
      expect(await read()).toBe('1');
      if (inUnit) await db.commit();
    });
    expect(await rows(source, 'SELECT v FROM t')).toHaveLength(inUnit ? 2 : 1);
  });

  test('lets a savepoint fail alone, and refuses to commit a failed transaction', async () => {
    const source = await schemaOn(openEngine());
    const insert = (db, body) => db.query('INSERT INTO "Note" (body) VALUES ($1)', [body]);
    await use(source, 'write', async (db) => {
      await db.begin();
      await insert(db, 'kept');
      ['SAVEPOINT outer_one', 'SAVEPOINT inner_one'].forEach((sql) => db.defer(sql));
      await expect(insert(db, 'kept')).rejects.toMatchObject({ cause: { originalCode: '23505' } });
      ['RELEASE inner_one', 'ROLLBACK TO outer_one', 'RELEASE outer_one'].forEach((sql) => db.defer(sql));
      await db.commit();

      await db.begin();
      await insert(db, 'lost');
      await expect(insert(db, 'kept')).rejects.toMatchObject({ cause: { originalCode: '23505' } });
      await expect(db.commit()).rejects.toThrow('rolled back');
    });
    expect(await bodies(source)).toEqual(['kept']);
  });

  test('rolls back when it is given back, and then refuses statements', async () => {
    const source = await schemaOn(openEngine({ maxConnections: 1 }));
    const db = await source.acquire('write');
    await db.begin();
    await db.query(`INSERT INTO "Note" (body) VALUES ('a')`, []);
    db.release();
    await expect(db.query('SELECT 1', [])).rejects.toThrow('given back');
    expect(await bodies(source)).toEqual([]);
  });

  test('does not reconnect after the engine has closed', async () => {
    const engine = openEngine();
    const source = engine.dataSource(proxy.to(url), 'a');
    const db = await source.acquire('write');
    await engine.close();
    await expect(db.query('SELECT 1', [])).rejects.toMatchObject(unavailable(/closed/));
    await expect(source.acquire('read')).rejects.toMatchObject(unavailable(/closed/));
    expect([proxy.accepted, proxy.open]).toEqual([1, 0]);
  });

  test('times a statement out, but not maintenance, and stays usable', async () => {
    const source = openEngine({ maxConnections: 1, statementTimeout: 300 }).dataSource(url, 'a');
    await script(source, 'SELECT pg_sleep(0.4)');
    await expect(rows(source, 'SELECT pg_sleep(20)')).rejects.toMatchObject(unavailable(/too long/));
    expect(await bodies(source)).toEqual(['of public']);
  });

  test('commits nothing of a transaction that outlasts its timeout', async () => {
    const source = await schemaOn(openEngine({ transactionTimeout: 50 }));
    await use(source, 'write', async (db) => {
      await db.begin();
      await db.query(`INSERT INTO "Note" (body) SELECT 'late' FROM pg_sleep(0.1)`, []);
      await expect(db.commit()).rejects.toMatchObject(unavailable(/over 50 ms/));
    });
    expect(await bodies(source)).toEqual([]);
  });

  test('says that the outcome is unknown when the answer to a commit is lost', async () => {
    const source = await schemaOn(openEngine(), NOTES, proxy.to(url));
    proxy.onData = (chunk, loseAnswer) => chunk.includes('COMMIT\0') && loseAnswer();
    await use(source, 'write', async (db) => {
      await db.begin();
      await db.query(`INSERT INTO "Note" (body) VALUES ('a')`, []);
      await expect(db.commit()).rejects.toMatchObject(unavailable(/may or may not/));
    });
  });

  test("resets a session that an app's statement has changed", async () => {
    const source = openEngine({ maxConnections: 1 }).dataSource(url, 'a');
    await raw(source, 'SET statement_timeout = 0');
    expect(await raw(source, 'SHOW statement_timeout')).toEqual([['30s']]);
    await expect(raw(source, 'COMMIT')).rejects.toThrow('Use $transaction');
  });
});

describe("a server's budget", () => {
  test('is never exceeded by more databases than connections, provisioning included', async () => {
    const engine = openEngine({ maxConnections: 3 });
    const sources = [0, 1, 2, 3, 4].map((i) => engine.dataSource(`${proxy.to(url)}?application_name=t${i}`, `t${i}`));
    const fresh = engine.dataSource(proxy.to(url).replace('test_', 'made_'), 'fresh');
    const provision = async () => [
      await fresh.exists(),
      await fresh.create(),
      await fresh.create(),
      await fresh.exists(),
      await fresh.drop(),
      await fresh.exists(),
    ];
    const reads = Array.from({ length: 40 }, (_, i) => rows(sources[i % 5], 'SELECT $1::int AS i', [i]));
    const [provisioned, ...answers] = await Promise.all([provision(), ...reads]);
    expect(provisioned).toEqual([false, true, false, true, undefined, false]);
    expect(answers).toEqual(reads.map((_, i) => [{ i }]));
    expect(proxy.peak).toBe(3);
  });

  test('loses one place to a database that hangs, which then fails at once and recovers', async () => {
    const engine = openEngine();
    const hanging = engine.dataSource(`${proxy.to(url)}?connect_timeout=1`, 'a');
    proxy.hanging = true;
    const failures = await Promise.all(Array.from({ length: 20 }, () => bodies(hanging).catch((error) => error)));
    for (const failure of failures) expect(failure).toMatchObject(unavailable(/did not answer/));
    await expect(bodies(hanging)).rejects.toMatchObject(unavailable(/did not answer/));
    expect(proxy.accepted).toBe(1);
    proxy.hanging = false;
    expect(await until(() => bodies(hanging).catch(() => false))).toEqual(['of public']);
  });

  test.each([
    ['does not exist', (good) => `${good}_missing`],
    ['refused the user name or password', (good) => Object.assign(new URL(good), { password: 'wrong' }).href],
  ])('names the cause when a database %s', async (cause, spoil) => {
    const engine = openEngine();
    await expect(bodies(engine.dataSource(spoil(url), 'a'))).rejects.toMatchObject({
      message: `The database ${cause}.`,
    });
    expect([...engine.stats().values()]).toEqual([{ budget: 4, used: 0, idle: 0, waiting: 0 }]);
  });
});

describe('a tenant that is a schema', () => {
  test('shares a connection, and reads only its own rows by every route', async () => {
    const engine = openEngine({ maxConnections: 1 });
    const tenants = [await schemaOn(engine, NOTES, proxy.to(url)), await schemaOn(engine, NOTES, proxy.to(url))];
    for (const tenant of tenants) await raw(tenant, `INSERT INTO public."Note" (body) VALUES ('${tenant.name}')`);
    for (const tenant of [...tenants, ...tenants]) {
      const prisma = { sql: `SELECT body FROM "${SCHEMA_PLACEHOLDER}"."Note"`, args: [], argTypes: [] };
      expect((await use(tenant, 'read', (db) => db.prismaQuery(prisma))).rows).toEqual([[tenant.name]]);
      expect(await use(tenant, 'read', (db) => db.readText('SELECT body FROM "Note"', []))).toBe(tenant.name);
      expect(await raw(tenant, 'SELECT n.body FROM "Note" n')).toEqual([[tenant.name]]);
      expect(await raw(tenant, 'SELECT "public"."Note".body FROM PUBLIC /* . */ . "Note"')).toEqual([[tenant.name]]);
    }
    expect(proxy.accepted).toBe(1);
    expect(await raw(tenants[0], `SELECT nextval('public."Note_id_seq"')::int`)).toEqual([[2]]);
  });

  test('never finds in public a table that it lacks', async () => {
    const tenant = await schemaOn(openEngine(), '');
    await expect(bodies(tenant)).rejects.toMatchObject({ cause: { kind: 'TableDoesNotExist' } });
    await tenant.drop();
    await expect(script(tenant, NOTES)).rejects.toMatchObject(unavailable(/no such schema/));
  });

  test('is refused a raw statement that leaves its schema or changes the session', async () => {
    const engine = openEngine();
    const [tenant, { name }] = [await schemaOn(engine), await schemaOn(engine)];
    for (const sql of [
      `SELECT * FROM ${name}."Note"`,
      `SELECT * FROM ${name.toUpperCase()} -- comment\n . "Note"`,
      `SELECT * FROM U&"${name}"."Note"`,
      `SELECT E'\\'', body FROM "${name}"."Note" --'`,
      `SELECT nextval('${name}."Note_id_seq"')`,
      `SELECT query_to_xml('SELECT 1', true, true, '')`,
      `SELECT set_config('search_path', '${name}', true)`,
      `SET search_path = ${name}`,
      `SET LOCAL search_path = ${name}`,
      `SELECT 1; SET search_path = ${name}`,
      `ALTER TABLE "Note" SET SCHEMA ${name}`,
      `DROP SCHEMA ${name} CASCADE`,
      'CREATE TEMP TABLE "Note" (body text)',
      'SELECT * INTO TEMP copy FROM "Note"',
      'SELECT pg_advisory_lock(1)',
      'SELECT lastval()',
      'SELECT most_common_vals::text FROM pg_stats',
      'SELECT table_schema FROM information_schema.tables',
      'DO $$ BEGIN END $$',
      'PREPARE p AS SELECT 1',
    ]) {
      expect([sql, await raw(tenant, sql).catch((error) => error.code)]).toEqual([sql, 'FORBIDDEN']);
    }
    expect(await raw(tenant, `SELECT '${name}.x; SET' AS pg_rating, set_config('app.user', 'u', true)`)).toEqual([
      [`${name}.x; SET`, 'u'],
    ]);
  });

  test('leaves nothing of its maintenance in the session', async () => {
    const engine = openEngine({ maxConnections: 1 });
    const [first, second] = [await schemaOn(engine), await schemaOn(engine)];
    await script(first, `CREATE TEMP TABLE left_over (v int); SET application_name = 'first'`);
    const sql = `SELECT to_regclass('left_over') AS left, current_setting('application_name') AS name`;
    expect(await rows(second, sql)).toEqual([{ left: null, name: 'rowhouse' }]);
  });

  test('is refused for an app whose models name their own schemas', async () => {
    const engine = openEngine({ models: new Map([['User', { name: 'User', schema: 'auth' }]]) });
    await expect(engine.dataSource(`${url}?schema=a`, 'a').create()).rejects.toThrow('User has @@schema');
    await expect(engine.dataSource(`${url}?schema=a`, 'a').acquire('read')).rejects.toThrow('User has @@schema');
  });
});

describe('a migration', () => {
  test('that names "public" and an extension stays in each schema', async () => {
    const engine = openEngine();
    const sql = `
      SELECT pg_catalog.set_config('search_path', '', false);
      CREATE SCHEMA IF NOT EXISTS "public";
      CREATE EXTENSION IF NOT EXISTS citext WITH SCHEMA public;
      CREATE TYPE "public"."Mood" AS ENUM ('public.x');
      CREATE SEQUENCE public.ids;
      CREATE TABLE "public"."Note" (id int DEFAULT nextval('public.ids'::regclass), body public.citext, mood "public"."Mood");
      CREATE FUNCTION public.add(t text) RETURNS void LANGUAGE sql SET search_path = pg_catalog, public
        AS $$ INSERT INTO public."Note" (body, mood) VALUES (t, 'public.x'); $$;
      DO $$ BEGIN
        IF EXISTS (SELECT FROM information_schema.columns WHERE table_schema = 'public' AND column_name = 'mood') THEN
          PERFORM public.add('One');
          EXECUTE format('INSERT INTO public.%I (body) VALUES (''Two'')', 'Note');
        END IF;
      END $$;`;
    const tenants = [await schemaOn(engine, ''), await schemaOn(engine, '')];
    const steps = await Promise.all(tenants.map((tenant) => migrate(tenant, [sql])));
    expect(steps.map(outcomes)).toEqual([['applied'], ['applied']]);
    await tenants[0].drop();
    expect(await bodies(tenants[1])).toEqual(['One', 'Two']);
    expect(await raw(tenants[1], `SELECT id, mood FROM "Note" WHERE body = 'ONE'`)).toEqual([[1, 'public.x']]);
    expect(await bodies(engine.dataSource(url, 'public'))).toEqual(['of public']);
  });

  test("is refused if it would leave a tenant's schema", async () => {
    const engine = openEngine();
    const [tenant, { name }] = [await schemaOn(engine, ''), await schemaOn(engine)];
    for (const sql of [
      `DELETE FROM ${name}."Note"`,
      `DO $$ BEGIN DELETE FROM ${name}."Note"; END $$`,
      'CREATE SCHEMA audit',
      `DO 'BEGIN CREATE SCHEMA audit; END'`,
      `CREATE FUNCTION f() RETURNS int SET search_path = public, ${name} RETURN 1`,
      'DROP SCHEMA public CASCADE',
    ]) {
      expect(outcomes(await migrate(tenant, [sql]))).toEqual([expect.stringContaining('one schema of a database')]);
    }
  });

  test('applies whole or not at all, whatever it commits itself', async () => {
    const tenant = await schemaOn(openEngine(), '');
    expect(outcomes(await migrate(tenant, [`BEGIN; ${NOTES}; COMMIT; SELECT 1 / 0`]))).toEqual(['division by zero']);
    expect(await maintain(tenant, (db) => db.tables())).toEqual(['_prisma_migrations']);
  });

  test('may add an enum value and use it, which a rehearsal cannot try', async () => {
    const tenant = await schemaOn(openEngine(), '');
    const scripts = [
      `CREATE TYPE mood AS ENUM ('a'); CREATE TABLE t (m mood)`,
      `ALTER TYPE mood ADD VALUE 'b'; INSERT INTO t VALUES ('b')`,
      `CREATE TYPE size AS ENUM ('s'); ALTER TYPE size ADD VALUE 'm'; ALTER TABLE t ADD s size DEFAULT 'm'`,
    ];
    await migrate(tenant, scripts.slice(0, 1));
    expect((await migrate(tenant, scripts, { rehearse: true }))[0].outcome).toBe('unrehearsed');
    expect(outcomes(await migrate(tenant, scripts))).toEqual(['applied', 'applied']);
    expect(await rows(tenant, 'SELECT * FROM t')).toEqual([{ m: 'b', s: 'm' }]);
  });

  test('builds an index concurrently, once, when two runners race', async () => {
    const tenant = await schemaOn(openEngine({ maxConnections: 8 }));
    const scripts = ['-- CreateIndex\nCREATE INDEX CONCURRENTLY by_body ON "Note" (body);'];
    expect(await migrate(tenant, scripts, { rehearse: true })).toMatchObject([
      { outcome: 'rehearsed', transactional: false },
    ]);
    const steps = (await Promise.all([migrate(tenant, scripts), migrate(tenant, scripts)])).flat();
    expect(outcomes(steps).filter((outcome) => outcome !== 'skipped')).toEqual(['applied']);
  });

  test('replaces an invalid index, and on resuming accepts a finished one', async () => {
    const tenant = await schemaOn(openEngine(), 'CREATE TABLE t (v int); INSERT INTO t VALUES (1), (1)');
    const segment = { statements: ['CREATE UNIQUE INDEX CONCURRENTLY one ON t (v)'], transactional: false };
    const run = (resumed) => use(tenant, 'maintenance', (db) => db.maintenance().run(segment, resumed));
    await expect(run(false)).rejects.toMatchObject({ cause: { originalCode: '23505' } });
    await script(tenant, 'DELETE FROM t');
    await run(true);
    await run(true);
    await expect(run(false)).rejects.toMatchObject({ cause: { originalCode: '42P07' } });
    expect(await rows(tenant, `SELECT indisvalid FROM pg_index WHERE indexrelid = 'one'::regclass`)).toEqual([
      { indisvalid: true },
    ]);
  });

  test("waits for Prisma Migrate's lock", async () => {
    const source = openEngine().dataSource(proxy.to(otherUrl), 'a');
    const prisma = await new pg.Client(otherUrl).connect();
    await prisma.query('SELECT pg_advisory_lock(72707369)');
    let tries = 0;
    proxy.onData = (chunk) => (tries += Number(chunk.includes('pg_try_advisory_lock')));
    const deploy = migrate(source, [NOTES]);
    await until(() => tries > 2);
    expect((await prisma.query(`SELECT to_regclass('"Note"') AS found`)).rows).toEqual([{ found: null }]);
    await prisma.end();
    expect(outcomes(await deploy)).toEqual(['applied']);
  });
});

describe('a fence', () => {
  test('waits for a unit of work in flight, then refuses writes but not reads or neighbours', async () => {
    const engine = openEngine({ maxConnections: 8 });
    const [tenant, neighbour] = [await schemaOn(engine), await schemaOn(engine)];
    const insert = `INSERT INTO "Note" (body) VALUES ('late')`;
    const writer = await tenant.acquire('write');
    await writer.begin();
    await writer.query('SELECT 1', []);
    const fenced = maintain(tenant, (db) => db.fence());
    await until(
      async () =>
        (
          await rows(
            neighbour,
            `SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()`,
          )
        ).length,
    );
    await writer.query(`INSERT INTO "Note" (body) VALUES ('in flight')`, []);
    await writer.commit();
    writer.release();
    await fenced;

    expect(await maintain(tenant, (db) => db.fence().then(() => db.isFenced()))).toBe(true);
    await expect(raw(tenant, insert)).rejects.toMatchObject(unavailable(/takes no writes/));
    await expect(queryPostgres(url, `TRUNCATE ${tenant.name}."Note"`)).rejects.toThrow('rowhouse_fenced');
    await raw(neighbour, insert);
    await maintain(tenant, (db) => db.unfence());
    await raw(tenant, insert);
    expect(await bodies(tenant)).toEqual(['in flight', 'late']);
  });

  test("covers a whole database's other schemas", async () => {
    const source = openEngine().dataSource(otherUrl, 'a');
    await script(source, 'CREATE SCHEMA audit; CREATE TABLE audit.log (v int)');
    await maintain(source, (db) => db.fence());
    await expect(raw(source, 'INSERT INTO audit.log VALUES (1)')).rejects.toMatchObject(unavailable(/takes no writes/));
    await maintain(source, (db) => db.unfence());
  });
});

test('the catalog can be a schema, for a user whose password has a bare %', async () => {
  const user = `u_${randomUUID().slice(0, 8)}`;
  const address = Object.assign(new URL(url), { username: user, password: '100%sure', search: 'schema=catalog' });
  await queryPostgres(url, `CREATE USER ${user} PASSWORD '100%sure'; CREATE SCHEMA catalog AUTHORIZATION ${user}`);
  const store = await openCatalogDatabase(address.href, { dataDir: '.', log: silentLog });
  await store.script('BEGIN; CREATE TABLE a (v int); COMMIT; CREATE TABLE b (v int)');
  await store.transaction((sql) => sql.execute('INSERT INTO b VALUES (1)'));
  await store.close();
  expect(await queryPostgres(url, 'TABLE catalog.a UNION TABLE catalog.b')).toEqual([{ v: 1 }]);
  await expect(
    openEngine()
      .dataSource(`${address.href.split('?')[0]}_more`, 'a')
      .create(),
  ).rejects.toThrow('lacks the right');
});

describe('the coordinator', () => {
  test('gives a lock to one holder, and tells it when the connection is lost', async () => {
    const [first, second] = [proxy.to(url), url].map((each) => new PostgresCoordinator(each, silentLog));
    const lock = await first.tryLock('job');
    expect([await first.tryLock('job'), await second.tryLock('job')]).toEqual([undefined, undefined]);
    proxy.cut();
    await until(() => lock.lost.aborted);
    await (await until(() => second.tryLock('job'))).release();
    expect(await first.tryLock('job')).toBeDefined();
    await Promise.all([first.close(), second.close()]);
  });

  test('listens again after its connection is cut, and says so', async () => {
    const coordinator = new PostgresCoordinator(proxy.to(url), silentLog);
    const heard = [];
    await coordinator.listen(
      'news',
      (payload) => heard.push(payload),
      () => heard.push('back'),
    );
    await queryPostgres(url, `NOTIFY news, 'one'`);
    await until(() => heard.length === 1);
    proxy.cut();
    await until(() => heard.length === 2);
    await queryPostgres(url, `NOTIFY news, 'two'`);
    await until(() => heard.length === 3);
    await coordinator.close();
    expect(heard).toEqual(['one', 'back', 'two']);
  });
});
