import { randomUUID } from 'node:crypto';
import { makeApp } from '../support/apps.js';
import { createPostgresDatabase, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { migrate, openEngine, raw, rows, script, until, use } from './postgres-engine.js';

const ACCOUNTS = `
  CREATE TABLE "Account" (id int PRIMARY KEY, email citext UNIQUE, path ltree);
  INSERT INTO "Account" VALUES (1, 'Ann@Example.com', 'a.b'), (2, 'bob@example.com', 'c')`;
const FIND_ANN = `SELECT id FROM "Account" WHERE email = 'ann@example.com'`;
const REFUSAL = expect.stringContaining("outside the tenant's schema");

const outcomes = (steps) => steps.map(({ outcome, error }) => error ?? outcome);
const messageOf = (promise) => promise.then(String, (error) => error.message);

/** `pgbouncer=true` makes Rowhouse send what it would send to a pooler. */
async function tenantIn(database, { schema, pooled }, engine = openEngine()) {
  const search = new URLSearchParams({ ...(schema && { schema }), ...(pooled && { pgbouncer: 'true' }) });
  const source = engine.dataSource(`${database}?${search}`, randomUUID());
  if (schema) await source.create();
  return source;
}

const inUnit = (source, work) =>
  use(source, 'write', async (db) => {
    await db.begin();
    await work(db);
    await db.commit();
  });

// `citext` is beside tables that no tenant owns, and `ltree` is in a schema of its own.
let url;
beforeAll(async () => {
  url = await createPostgresDatabase();
  await queryPostgres(
    url,
    `CREATE EXTENSION citext; CREATE SCHEMA "Tree's"; CREATE EXTENSION ltree SCHEMA "Tree's";
     CREATE TABLE secrets (id serial PRIMARY KEY, word text); INSERT INTO secrets (word) VALUES ('swordfish');
     CREATE TYPE mood AS ENUM ('calm'); CREATE FUNCTION greet(text) RETURNS text LANGUAGE sql AS 'SELECT $1'`,
  );
});

describe.each([
  ['directly', false],
  ['as for a pooler', true],
])('connected %s', (_, pooled) => {
  const newSchema = () => tenantIn(url, { schema: `s_${randomUUID().slice(0, 8)}`, pooled });

  async function expectOperators(tenant) {
    expect(await use(tenant, 'read', (db) => db.readText(FIND_ANN, []))).toBe('1');
    expect(await rows(tenant, 'SELECT id FROM "Account" WHERE email LIKE $1', ['ANN@%'])).toEqual([{ id: 1 }]);
    expect(await raw(tenant, `SELECT id FROM "Account" WHERE path <@ 'a' AND nlevel(path) = 2`)).toEqual([[1]]);
    await inUnit(tenant, (db) => db.query('DELETE FROM "Account" WHERE email <> $1', ['ANN@EXAMPLE.COM']));
    expect(await rows(tenant, 'SELECT id FROM "Account"')).toEqual([{ id: 1 }]);
  }

  test("a schema tenant has the types and operators of extensions, also of one that is beside others' tables", async () => {
    const tenant = await newSchema();
    const scripts = [
      `${ACCOUNTS}, (3, 'Cy@Example.com', 'a.c'); DELETE FROM "Account" WHERE email = 'cy@example.com'`,
      `CREATE FUNCTION ann() RETURNS int LANGUAGE sql SET search_path = public AS $$ ${FIND_ANN} $$`,
    ];
    expect(outcomes(await migrate(tenant, scripts))).toEqual(['applied', 'applied']);
    await expectOperators(tenant);
    expect(await raw(tenant, 'SELECT ann() AS secrets')).toEqual([[1]]);
  });

  test('a whole database has those that its migrations install, at once and on a connection that was open', async () => {
    const tenant = await tenantIn(await createPostgresDatabase(), { pooled }, openEngine({ maxConnections: 1 }));
    await rows(tenant, 'SELECT');
    const scripts = [
      'CREATE SCHEMA extensions; CREATE EXTENSION citext SCHEMA extensions',
      `CREATE SCHEMA trees; CREATE TABLE trees.own (v citext); CREATE EXTENSION ltree SCHEMA trees; ${ACCOUNTS}`,
      ...(pooled ? [] : [`CREATE INDEX CONCURRENTLY ON "Account" (email citext_pattern_ops)`]),
    ];
    expect(outcomes(await migrate(tenant, scripts))).toEqual(scripts.map(() => 'applied'));
    await expectOperators(tenant);
    expect(await raw(tenant, 'SELECT FROM trees.own')).toEqual([]);
  });

  test('a table that a schema tenant lacks is not found beside an extension, by any route', async () => {
    const tenant = await newSchema();
    const functions = `${ACCOUNTS};
      CREATE FUNCTION peek() RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT word FROM secrets); END $$;
      CREATE FUNCTION wipe() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN DELETE FROM secrets; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER wipe AFTER DELETE ON "Account" INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wipe()`;
    expect(outcomes(await migrate(tenant, [functions]))).toEqual(['applied']);
    for (const sql of [
      'SELECT word FROM secrets',
      'SELECT word FROM public.secrets',
      'SELECT word::int FROM secrets',
      'SELECT peek()',
      `INSERT INTO secrets VALUES (1, 'taken')`,
      'TRUNCATE secrets',
      'DROP TABLE secrets',
      'DROP TYPE mood',
      'ALTER INDEX secrets_pkey RENAME TO mine',
    ]) {
      expect([sql, await messageOf(raw(tenant, sql))]).toEqual([sql, REFUSAL]);
    }
    expect(await messageOf(inUnit(tenant, (db) => db.query('DELETE FROM "Account"', [])))).toEqual(REFUSAL);
    expect(await queryPostgres(url, 'SELECT word FROM secrets')).toEqual([{ word: 'swordfish' }]);
  });

  test('a deferred trigger of a statement that commits by itself is checked too', async () => {
    const tenant = await newSchema();
    const functions = `${ACCOUNTS};
      CREATE FUNCTION purge() RETURNS int LANGUAGE sql AS 'DELETE FROM "Account" RETURNING id';
      CREATE FUNCTION wipe() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN DELETE FROM secrets; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER wipe AFTER DELETE ON "Account" INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wipe()`;
    expect(outcomes(await migrate(tenant, [functions]))).toEqual(['applied']);
    expect(await messageOf(raw(tenant, 'SELECT purge()'))).toEqual(REFUSAL);
    expect(await queryPostgres(url, 'SELECT word FROM secrets')).toEqual([{ word: 'swordfish' }]);
  });

  test("what takes no lock, or outlives a rollback, finds only the tenant's own objects", async () => {
    const tenant = await newSchema();
    const missing = expect.stringMatching(/does ?not ?exist/i);
    const resets = [`SELECT setval('secrets_id_seq', 7)`, `SELECT setval(pg_get_serial_sequence('secrets', 'id'), 7)`];
    for (const sql of resets) expect([sql, await messageOf(raw(tenant, sql))]).toEqual([sql, missing]);
    for (const sql of [...resets, 'GRANT SELECT ON secrets TO PUBLIC', 'ALTER TYPE mood RENAME TO mood_old']) {
      expect([sql, ...outcomes(await migrate(tenant, [sql]))]).toEqual([sql, missing]);
    }
    expect(await queryPostgres(url, 'SELECT last_value::int FROM secrets_id_seq')).toEqual([{ last_value: 1 }]);

    const unlessThere = `DO $$ BEGIN
      IF to_regclass('public.secrets') IS NULL AND 'pg_class'::regclass > 0 THEN CREATE TABLE secrets (id serial); END IF;
    END $$`;
    expect(outcomes(await migrate(tenant, [unlessThere]))).toEqual(['applied']);
    expect(
      await raw(tenant, `SELECT nextval('secrets' || '_id_seq')::int, setval('"secrets_id_seq"', 7)::int`),
    ).toEqual([[1, 7]]);
  });

  test("a schema tenant's migration cannot touch what is beside an extension", async () => {
    const tenant = await newSchema();
    for (const sql of [
      'ALTER TABLE secrets ADD extra int',
      'CREATE TABLE copy AS SELECT * FROM secrets',
      'CREATE TABLE child (id int REFERENCES secrets)',
      `DO $$ BEGIN EXECUTE 'DROP TABLE ' || 'secrets'; END $$`,
      `ALTER TYPE mood ADD VALUE 'wild'`,
      'DROP FUNCTION greet(text)',
    ]) {
      expect([sql, ...outcomes(await migrate(tenant, [sql]))]).toEqual([sql, REFUSAL]);
    }
    const own = `DROP TABLE IF EXISTS secrets; DROP TYPE IF EXISTS mood; CREATE TABLE secrets (word citext)`;
    const steps = await migrate(tenant, [own, 'DROP TABLE secrets', 'CREATE INDEX CONCURRENTLY ON secrets (word)']);
    expect(outcomes(steps)).toEqual(['applied', 'applied', expect.stringContaining('does not exist')]);
    expect(await queryPostgres(url, 'SELECT * FROM secrets')).toEqual([{ id: 1, word: 'swordfish' }]);
  });
});

test("a prepared read does not follow a table that leaves the tenant's schema for an extension's", async () => {
  const tenant = await tenantIn(url, { schema: 'left' }, openEngine({ maxConnections: 1 }));
  await script(tenant, 'CREATE TABLE leaving AS SELECT 1 AS id');
  const read = () => use(tenant, 'read', (db) => db.readText('SELECT id FROM leaving', []));
  expect(await read()).toBe('1');
  await queryPostgres(url, `ALTER TABLE "left".leaving SET SCHEMA "Tree's"`);
  const message = await messageOf(read());
  await queryPostgres(url, `DROP TABLE "Tree's".leaving`);
  expect(message).toEqual(REFUSAL);
});

test('a tenant uses an extension in the schema of another, none of its tables, and follows it when it moves', async () => {
  const database = await createPostgresDatabase();
  await queryPostgres(
    database,
    `CREATE SCHEMA first; CREATE EXTENSION citext SCHEMA first; CREATE TABLE first._rowhouse_marker AS SELECT 1 AS id;
     CREATE TABLE names (name first.citext)`,
  );
  const tenants = [await tenantIn(database, {}), await tenantIn(database, { schema: 'second' })];
  for (const tenant of tenants) {
    expect(await raw(tenant, `SELECT 'A'::citext = 'a'`)).toEqual([[true]]);
    expect(await messageOf(raw(tenant, 'SELECT id FROM _rowhouse_marker'))).toEqual(REFUSAL);
  }
  expect(await raw(await tenantIn(database, { schema: 'first' }), 'SELECT id FROM _rowhouse_marker')).toEqual([[1]]);

  await queryPostgres(database, 'CREATE SCHEMA moved; ALTER EXTENSION citext SET SCHEMA moved');
  for (const tenant of tenants) {
    expect(await until(() => raw(tenant, `SELECT 'A'::citext = 'a'`).catch(() => false))).toEqual([[true]]);
  }
});

test('a schema tenant still uses the shared tables that it names, beside an extension without types', async () => {
  const database = await createPostgresDatabase();
  await queryPostgres(
    database,
    `CREATE EXTENSION pg_trgm; CREATE TABLE countries (code text PRIMARY KEY); INSERT INTO countries VALUES ('fr');
     CREATE SCHEMA shop; CREATE TABLE shop.orders (country text REFERENCES public.countries)`,
  );
  const tenant = await tenantIn(database, { schema: 'shop' });
  expect(await raw(tenant, `INSERT INTO orders VALUES ('fr') RETURNING country`)).toEqual([['fr']]);
});

test.each(['_prisma_migrations', 'rowhouse_tenants'])(
  'a whole database does not reach the tables of a schema with %s, unless a model names it',
  async (sign) => {
    const database = await createPostgresDatabase();
    await queryPostgres(
      database,
      `CREATE SCHEMA other; CREATE EXTENSION citext SCHEMA other; CREATE TABLE other.${sign} ();
       CREATE TABLE other.users AS SELECT 'Ann'::other.citext AS name; CREATE TABLE names (name other.citext)`,
    );
    const tenant = await tenantIn(database, {});
    expect(await messageOf(raw(tenant, 'SELECT FROM users'))).toEqual(REFUSAL);
    expect(outcomes(await migrate(tenant, ['DROP TABLE IF EXISTS users']))).toEqual([REFUSAL]);

    const models = new Map([['User', { name: 'User', schema: 'other' }]]);
    const owner = await tenantIn(database, {}, openEngine({ models }));
    expect(await raw(owner, `SELECT name::text FROM other.users WHERE name = 'ann'`)).toEqual([['Ann']]);
  },
);

test("a read that was prepared without an extension's operators gets them once they are found", async () => {
  const database = await createPostgresDatabase();
  const tenant = await tenantIn(database, {}, openEngine({ maxConnections: 1 }));
  await queryPostgres(database, `CREATE EXTENSION citext; CREATE TABLE names AS SELECT 'Ann'::citext AS name`);
  await rows(tenant, 'SELECT');
  await queryPostgres(database, 'CREATE SCHEMA moved; ALTER EXTENSION citext SET SCHEMA moved');
  const read = () => use(tenant, 'read', (db) => db.readText('SELECT name FROM names WHERE name = $1', ['ann']));
  expect(await until(read)).toBe('Ann');
});

test('a new connection finds at once an extension that has been moved', async () => {
  const database = await createPostgresDatabase();
  await queryPostgres(database, 'CREATE EXTENSION citext; CREATE SCHEMA moved');
  const tenant = await tenantIn(database, {});
  await rows(tenant, 'SELECT');
  await tenant.disconnect();
  await queryPostgres(database, 'ALTER EXTENSION citext SET SCHEMA moved');
  expect(await raw(tenant, `SELECT 'A'::moved.citext = 'a'`)).toEqual([[true]]);
});

test('the generated API and db ignore the letter case of a citext key', async () => {
  const dir = await makeApp({ schema: 'model Account {\n  id Int @id\n  email String @unique @db.Citext\n}' });
  const config = {
    typeDefs: 'extend type Query { idOf(email: String!): Int }',
    resolvers: { Query: { idOf: async (_, where, { db }) => (await db.account.findUnique({ where }))?.id } },
  };
  const app = await startApp({ dir, config, env: { ROWHOUSE_TENANTS_URL: `${url}?schema=*` } });
  try {
    const acme = await app.register('acme');
    const create = 'mutation ($id: Int!, $email: String!) { createAccount(data: { id: $id, email: $email }) { id } }';
    await acme.data(create, { id: 1, email: 'Ann@Example.com' });
    expect((await acme(create, { id: 2, email: 'ANN@example.com' })).code).toBe('CONFLICT');
    const query = `{
      accounts(where: { email: { equals: "ann@example.com" } }) { totalCount }
      idOf(email: "ann@EXAMPLE.com")
    }`;
    expect(await acme.data(query)).toEqual({ accounts: { totalCount: 1 }, idOf: 1 });
  } finally {
    await app.stop();
  }
});

test('a view of a table beside an extension works for as long as no tenant has a column of its types', async () => {
  const database = await createPostgresDatabase();
  const tenant = await tenantIn(database, { schema: 'acme' });
  await queryPostgres(
    database,
    `CREATE EXTENSION citext; CREATE TABLE countries (code citext); INSERT INTO countries VALUES ('no');
     CREATE VIEW acme.codes AS SELECT code::text FROM countries`,
  );
  expect(await rows(tenant, 'SELECT code FROM codes')).toEqual([{ code: 'no' }]);

  const other = await tenantIn(database, { schema: 'globex' });
  expect(outcomes(await migrate(other, ['CREATE TABLE lists (names citext[])']))).toEqual(['applied']);
  expect(await rows(other, `SELECT 'a'::citext = 'A' AS same`)).toEqual([{ same: true }]);
});
