import pg from 'pg';
import { startProxy } from '../database/tcp-proxy.js';
import { until } from '../database/postgres-engine.js';
import { COUNT, CREATE, notesApp, titlesOf } from '../server/notes-app.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { startPostgres } from '../support/postgres-server.js';
import { makeEnv, serve } from '../support/process.js';

/** `pair` writes two notes, and between them waits for anyone who holds the advisory lock 1. */
const config = `export default {
  typeDefs: 'extend type Mutation { pair(name: String!): Int }',
  resolvers: {
    Mutation: {
      async pair(_, { name }, { db }) {
        await db.note.create({ data: { title: name + ' 1' } });
        await db.$executeRaw\`SELECT pg_advisory_xact_lock_shared(1)\`;
        return (await db.note.create({ data: { title: name + ' 2' } })).id;
      },
    },
  },
};`;

const BUDGET = 8;
const pair = (name) => `mutation { pair(name: "${name}") }`;
const recovers = (tenant) => until(async () => (await tenant(COUNT)).data);

let postgres, proxy, dir, server, bystanders;
let serial = 0;

beforeAll(async () => {
  // Killing a process loses nothing that it has written, and without this each recovery syncs every database.
  postgres = await startPostgres({ fsync: 'off' });
  proxy = await startProxy(postgres.url);
  dir = await notesApp({ 'rowhouse.config.ts': config });
  server = await serve(dir, { ...(await makeEnv()), ROWHOUSE_MAX_CONNECTIONS: String(BUDGET) });
  bystanders = [await server.register('on-sqlite'), await server.register('elsewhere', await createPostgresDatabase())];
});

afterAll(async () => {
  await server?.stop('SIGKILL');
  await proxy?.close();
  await postgres?.remove();
});

/** A tenant on the server that these tests may break. */
async function newTenant(route = (url) => url) {
  const url = await createPostgresDatabase(postgres.url);
  return Object.assign(await server.register(`tenant-${++serial}`, route(url)), {
    url,
    database: new URL(url).pathname.slice(1),
  });
}

async function expectServed(...others) {
  for (const tenant of [...bystanders, ...others]) await tenant.data(CREATE, { title: `note ${++serial}` });
}

function expectUnavailable(answer, cause) {
  expect(answer).toMatchObject({
    status: 503,
    code: 'TENANT_UNAVAILABLE',
    headers: { 'retry-after': expect.any(String) },
  });
  expect(answer.errors[0].message).toMatch(cause);
  expect(answer.text).not.toMatch(/127\.0\.0\.1|test-password|test_[0-9a-f]{8}|SELECT|INSERT/);
}

/** Sends `pair` from four loops until `stop`, which resolves to the names that were acknowledged. */
function keepWriting(client) {
  const writing = { acknowledged: [], failures: [], stopped: false };
  const loops = [0, 1, 2, 3].map(async () => {
    while (!writing.stopped) {
      const name = `pair-${++serial}`;
      const answer = await client(pair(name)).catch((error) => ({ errors: [error], code: 'NO_ANSWER' }));
      if (answer.errors) writing.failures.push(answer);
      else writing.acknowledged.push(name);
    }
  });
  return Object.assign(writing, {
    progress: (from = writing.acknowledged.length) => until(() => writing.acknowledged.length >= from + 10),
    stop: () => ((writing.stopped = true), Promise.all(loops)),
  });
}

/** Every acknowledged pair is there, and no pair is there by half. */
async function expectWhole(url, acknowledged) {
  const pairs = await queryPostgres(
    url,
    `SELECT split_part(title, ' ', 1) AS name, count(*)::int FROM "Note" GROUP BY 1`,
  );
  expect(pairs.filter(({ count }) => count !== 2)).toEqual([]);
  expect(pairs.map(({ name }) => name)).toEqual(expect.arrayContaining(acknowledged));
}

test('PostgreSQL killed under writes: its tenants get 503, and serve again with every acknowledged write', async () => {
  const tenant = await newTenant();
  const writing = keepWriting(tenant);
  await writing.progress();
  await postgres.stop();
  expectUnavailable(
    await until(() => tenant(COUNT).then((answer) => answer.text.includes('reached') && answer)),
    /cannot be reached/,
  );
  await expectServed();
  await postgres.start();
  await writing.progress();
  await writing.stop();
  expect(new Set(writing.failures.map(({ code }) => code))).toEqual(new Set(['TENANT_UNAVAILABLE']));
  await expectWhole(tenant.url, writing.acknowledged);
});

test.each([
  ['terminated by the server', (pid) => queryPostgres(postgres.url, `SELECT pg_terminate_backend(${pid})`)],
  ['cut on the network', () => proxy.cut()],
])('a connection %s in mid-transaction leaves nothing, and a retry works', async (_, cut) => {
  const tenant = await newTenant(proxy.to);
  const holder = await new pg.Client(tenant.url).connect();
  await holder.query('SELECT pg_advisory_lock(1)');
  const answer = tenant(pair('cut'));
  const waiting = `SELECT pid FROM pg_stat_activity WHERE wait_event = 'advisory'`;
  await cut((await until(async () => (await holder.query(waiting)).rows[0])).pid);
  expectUnavailable(await answer, /closed the connection/);
  await holder.end();
  await expectServed();
  await recovers(tenant);
  expect(await titlesOf(tenant)).toEqual([]);
  await tenant.data(pair('cut'));
});

test('a commit whose answer is lost is not acknowledged, and an Idempotency-Key makes the retry safe', async () => {
  const tenant = await newTenant(proxy.to);
  const send = () => tenant(pair('once'), {}, { 'idempotency-key': 'k' });
  await recovers(tenant);
  proxy.onData = (chunk, loseAnswer) => chunk.includes('COMMIT\0') && loseAnswer();
  expectUnavailable(await send(), /may or may not/);
  proxy.onData = undefined;
  expect(await send()).toMatchObject({ data: { pair: 2 }, headers: { 'idempotent-replayed': 'true' } });
  expect(await titlesOf(tenant)).toEqual(['once 1', 'once 2']);
});

test('a database that goes missing is named as missing, and serves when it is back', async () => {
  const [tenant, neighbour] = [await newTenant(), await newTenant()];
  await tenant.data(pair('kept'));
  await queryPostgres(postgres.url, 'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1', [
    tenant.database,
  ]);
  await queryPostgres(postgres.url, `ALTER DATABASE ${tenant.database} RENAME TO away`);
  await expectServed(neighbour);
  expectUnavailable(await tenant(COUNT), /does not exist/);
  await queryPostgres(postgres.url, `ALTER DATABASE away RENAME TO ${tenant.database}`);
  expect(await titlesOf(tenant)).toEqual(['kept 1', 'kept 2']);
});

test('a database that hangs on connect holds one place, fails all who wait, and recovers', async () => {
  const [tenant, neighbour] = [await newTenant(proxy.to), await newTenant(proxy.to)];
  await Promise.all([recovers(tenant), recovers(neighbour)]);
  proxy.hanging = true;
  await queryPostgres(
    postgres.url,
    'SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = $1',
    [tenant.database],
  );
  await expectServed(neighbour);
  const before = proxy.accepted;
  const flood = Promise.all(Array.from({ length: 3 * BUDGET }, () => tenant(COUNT)));
  await until(() => proxy.accepted > before);
  await expectServed(neighbour);
  for (const answer of await flood) expectUnavailable(answer, /did not answer/);
  expect(proxy.accepted).toBe(before + 1);
  proxy.hanging = false;
  await recovers(tenant);
});

test('a locked table takes at most half the budget, and its requests are told so', async () => {
  const [tenant, neighbour] = [await newTenant(), await newTenant()];
  const holder = await new pg.Client(tenant.url).connect();
  await holder.query('BEGIN; LOCK TABLE "Note"');
  const flood = Array.from({ length: 2 * BUDGET }, () => tenant(COUNT));
  const blocked = async () =>
    (await queryPostgres(postgres.url, `SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'`)).length;
  await until(async () => (await blocked()) === BUDGET / 2);
  await expectServed(neighbour);
  expect(await blocked()).toBeLessThanOrEqual(BUDGET / 2);
  expectUnavailable(await Promise.race(flood), /locked/);
  await holder.end();
  await Promise.all(flood);
  await tenant.data(COUNT);
});

// A test cannot fill the disk of a server that it starts, so a trigger raises what PostgreSQL would.
test.each([
  ['disk_full', /full disk/],
  ['data_corrupted', /corrupt/],
])('a write that meets %s is refused clearly while reads go on', async (condition, cause) => {
  const tenant = await newTenant();
  await queryPostgres(
    tenant.url,
    `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ${condition}; END';
     CREATE TRIGGER fail BEFORE INSERT ON "Note" FOR EACH ROW WHEN (NEW.title LIKE '% 2') EXECUTE FUNCTION fail()`,
  );
  expectUnavailable(await tenant(pair('a')), cause);
  expect(await titlesOf(tenant)).toEqual([]);
  await queryPostgres(tenant.url, 'DROP FUNCTION fail CASCADE');
  await tenant.data(pair('a'));
});

test('more databases than the budget are all served, and the server never sees more', async () => {
  const counter = await startProxy(postgres.url);
  const env = { ...(await makeEnv()), ROWHOUSE_TENANTS_URL: counter.to(postgres.url), ROWHOUSE_MAX_CONNECTIONS: '4' };
  const small = await serve(dir, env);
  const tenants = await Promise.all(Array.from({ length: 10 }, (_, i) => small.register(`t${i}`)));
  await Promise.all(Array.from({ length: 60 }, (_, i) => tenants[i % 10].data(i % 3 ? COUNT : pair(`p${i}`))));
  expect(await small.stop()).toEqual([0, null]);
  await counter.close();
  expect(counter.peak).toBe(4);
});

test('kill -9 under writes loses none that was acknowledged, and keeps no half of a mutation', async () => {
  const doomed = await serve(dir, await makeEnv());
  const url = await createPostgresDatabase(postgres.url);
  const writing = keepWriting(await doomed.register('acme', url));
  await writing.progress();
  await doomed.stop('SIGKILL');
  await writing.stop();
  await expectWhole(url, writing.acknowledged);
});

test('with the catalog down, known tenants are served, others get 503, and all recovers', async () => {
  const catalog = await createPostgresDatabase(postgres.url);
  const other = await serve(dir, await makeEnv({ catalog }));
  const known = await other.register('known', await createPostgresDatabase(postgresUrl));
  await known.data(COUNT);
  await postgres.stop();
  await known.data(pair('during'));
  expectUnavailable(await other.tenant('unknown', known.key)(COUNT), /catalog/i);
  await postgres.start();
  await (await until(() => other.register('later').catch(() => false))).data(COUNT);
  expect(await other.stop()).toEqual([0, null]);
});
