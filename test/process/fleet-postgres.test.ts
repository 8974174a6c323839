import { randomUUID } from 'node:crypto';
import { addServer } from '../../src/fleet/servers/servers.js';
import { inDatabase, rowsOf, runSql } from '../fleet/in-database.js';
import { ADD, makeLedger, newUrl, releaseOf } from '../fleet/ledger.js';
import { copyFixture } from '../support/apps.js';
import { postgresUrl, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';

const apps = [];
afterAll(() => Promise.all(apps.map((app) => app.stop())));

async function start(dir) {
  apps.push(await startApp({ dir }));
  return apps.at(-1);
}

async function move(app, slug, databaseUrl) {
  const { moveTenant } = await app.admin.data(
    'mutation ($slug: String!, $databaseUrl: String) { moveTenant(slug: $slug, databaseUrl: $databaseUrl) { warnings } }',
    { slug, databaseUrl },
  );
  return moveTenant.warnings;
}

/** Every row of the tables, as PostgreSQL prints it. */
function dump(app, slug, tables) {
  return inDatabase(app, slug, async (db) => {
    const rows = {};
    for (const table of tables) rows[table] = await db.rows(`SELECT t::text AS row FROM "${table}" t ORDER BY 1`);
    return rows;
  });
}

test('every native type, list and unsupported column moves from a database to a schema and back', async () => {
  const app = await start(copyFixture('every-feature'));
  await app.register('acme', await newUrl('database'));
  await runSql(
    app,
    'acme',
    `INSERT INTO "Scalar" (string, float, decimal, "dateTime", json, mood) VALUES
       ('', 'NaN', 12345678901234567890.123456789, 'infinity', 'null', 'very sad'), (NULL, '-0', 'NaN', '0044-03-15 BC', NULL, 'CURIOUS');
     INSERT INTO "Native" (char, bit, "varBit", xml, inet, citext, oid, real, money, timestamp, timestamptz, timetz, json) VALUES
       ('a', '0101', '011', '<a>b</a>', '192.0.2.1/24', 'MiXed', 42, 0.1, -1234.56, '2030-01-31 09:30:00.123456',
        '2030-07-31 23:30:00+05:30', '09:30:00+02', '{"b": 1,  "b": 2}');
     INSERT INTO "Bag" (strings, ints, jsons, bytes, moods) VALUES
       (ARRAY['a,b', '{"}', 'NULL', '', NULL], '[0:1]={1,2}', ARRAY['{"a": "\\\\"}'::jsonb], ARRAY['\\x00ff'::bytea], '{happy}');
     INSERT INTO "Place" (name, position) VALUES ('Here', '(1.5,2)');
     INSERT INTO "LegacyLog" VALUES ('twice'), ('twice')`,
  );
  const tables = ['Scalar', 'Native', 'Bag', 'Place', 'LegacyLog'];
  const before = await dump(app, 'acme', tables);
  for (const placement of ['schema', 'database']) {
    expect(await move(app, 'acme', await newUrl(placement))).toEqual([]);
    expect(await dump(app, 'acme', tables)).toEqual(before);
  }
});

describe('an app whose migrations make triggers, partitions, views and a row of their own', () => {
  const COMMON = `CREATE TABLE journal (token TEXT); INSERT INTO "Tag" VALUES ('seeded');`;
  let app;

  beforeAll(async () => {
    const postgresql = `${COMMON}
      CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO journal VALUES (NEW.token); RETURN NEW; END $$;
      CREATE TRIGGER note AFTER INSERT ON "Entry" FOR EACH ROW EXECUTE FUNCTION note();
      CREATE TABLE events (id int GENERATED ALWAYS AS IDENTITY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED,
        account int REFERENCES "Account") PARTITION BY RANGE (n);
      CREATE TABLE low PARTITION OF events FOR VALUES FROM (0) TO (10);
      CREATE TABLE high PARTITION OF events DEFAULT;
      CREATE SEQUENCE invoices START 1000;
      CREATE MATERIALIZED VIEW total AS SELECT count(*) AS n FROM "Entry";`;
    const sqlite = `${COMMON} CREATE TRIGGER note AFTER INSERT ON "Entry" BEGIN INSERT INTO journal VALUES (NEW.token); END;`;
    app = await start(releaseOf(await makeLedger(), { '0002_extras': { postgresql, sqlite } }));
  });

  test.each(['file', 'schema'])('moves to a %s without firing a trigger or doubling the row', async (placement) => {
    const client = await app.register(`to-${placement}`);
    await client.data(ADD, { token: 'before' });
    await move(app, client.slug, await newUrl(placement));
    await client.data(ADD, { token: 'after' });
    expect(await rowsOf(app, client.slug, 'SELECT token FROM journal ORDER BY 1')).toEqual([
      { token: 'after' },
      { token: 'before' },
    ]);
    expect(await rowsOf(app, client.slug, 'SELECT id FROM "Tag"')).toEqual([{ id: 'seeded' }]);
  });

  test('moves between databases with no more than the rights of their owner', async () => {
    const username = `owner_${randomUUID().slice(0, 8)}`;
    await queryPostgres(postgresUrl, `CREATE ROLE ${username} LOGIN PASSWORD 'for-tests'`);
    async function ownDatabase() {
      const url = Object.assign(new URL(await newUrl('database')), { username, password: 'for-tests' });
      await queryPostgres(postgresUrl, `CREATE DATABASE ${url.pathname.slice(1)} OWNER ${username}`);
      return url.href;
    }
    const [source, target] = [await ownDatabase(), await ownDatabase()];
    const client = await app.register('modest', source);
    await client.data(ADD, { token: 'one' });
    await runSql(app, 'modest', `INSERT INTO events (n) VALUES (1), (50); SELECT nextval('invoices')`);
    const before = await dump(app, 'modest', ['low', 'high', 'journal']);

    expect(await move(app, 'modest', target)).toEqual([]);
    expect(await dump(app, 'modest', ['low', 'high', 'journal'])).toEqual(before);
    expect(
      await queryPostgres(target, `INSERT INTO events (n) VALUES (2) RETURNING id, nextval('invoices')::int`),
    ).toEqual([{ id: 3, nextval: 1001 }]);
    expect(await queryPostgres(target, 'SELECT n::int FROM total')).toEqual([{ n: 1 }]);
    await expect(queryPostgres(target, 'INSERT INTO events (n, account) VALUES (1, 99)')).rejects.toThrow(
      /foreign key/,
    );
    await expect(queryPostgres(source, 'DELETE FROM low')).rejects.toThrow(/fenced/);
  });

  test('moves to a registered server by its name, and only once', async () => {
    await app.register('placed');
    const url = (await newUrl('schema')).replace(/schema=.*/, 'schema=*');
    await addServer(app.fleet, { name: 'eu', databaseUrl: url });
    const moveThere = async () =>
      (await app.admin.data('mutation { moveTenant(slug: "placed", server: "eu") { message } }')).moveTenant.message;
    expect(await moveThere()).toMatch(/^Moved .*\?schema=tenant_/);
    expect(await moveThere()).toMatch(/already/);
  });
});
