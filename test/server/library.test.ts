import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { fastify } from 'fastify';
import { createRowhouse } from 'rowhouse';
import { createTestTenant } from 'rowhouse/testing';
import WebSocket from 'ws';
import { connect } from '../support/clients.js';
import { engines, postgresUrl, queryPostgres } from '../support/engines.js';
import { makeEnv } from '../support/environment.js';
import { COUNT, CREATE, gate, notesApp, until } from './notes-app.js';

const open = async (engine, env) =>
  createRowhouse({ dir: await notesApp(), env: { ...(await makeEnv({ engine })), LOG_LEVEL: 'silent', ...env } });

test('Rowhouse mounts in a Fastify app, which keeps its own routes, parsers and errors, and closes with it', async () => {
  const rowhouse = await open('sqlite');
  const { apiKey } = await rowhouse.registerTenant({ slug: 'acme' });
  const app = fastify();
  app.post('/echo', ({ body }) => ({ got: body.word }));
  await app.register(rowhouse.plugin, { prefix: '/api' });

  const headers = { host: 'acme.localhost', authorization: `Bearer ${apiKey}` };
  const post = async (url, payload) => (await app.inject({ method: 'POST', url, headers, payload })).json();
  expect(await post('/api/graphql', { query: COUNT })).toEqual({ data: { notes: { totalCount: 0 } } });
  expect(await post('/echo', { word: 'hello' })).toEqual({ got: 'hello' });
  expect(await post('/graphql', {})).toMatchObject({ statusCode: 404 });

  const { port } = new URL(await app.listen({ host: '127.0.0.1', port: 0 }));
  const socket = new WebSocket(`ws://127.0.0.1:${port}/api/graphql`, 'graphql-transport-ws', { headers });
  await once(socket, 'open');
  socket.send('{"type":"connection_init"}');
  expect(JSON.parse(await once(socket, 'message').then(([text]) => text)).type).toBe('connection_ack');
  await app.close();
  await expect(rowhouse.withTenant('acme', ({ db }) => db.note.count())).rejects.toThrow('Rowhouse has been closed.');
});

test('closing waits for the work that withTenant is doing', async () => {
  const rowhouse = await open('sqlite');
  await rowhouse.registerTenant({ slug: 'acme' });
  const hold = gate();
  const job = rowhouse.withTenant(
    'acme',
    async ({ db }) => (await hold.pass(), db.note.create({ data: { title: 'late' } })),
  );
  await until(() => hold.arrived);
  const closing = rowhouse.close();
  await Promise.race([closing, sleep(200)]);
  hold.open();
  expect(await job).toMatchObject({ title: 'late' });
  await closing;
});

test('a port that is in use is named, with the setting that changes it', async () => {
  const first = await open('sqlite');
  const { port } = await first.listen();
  const second = await open('sqlite', { PORT: String(port) });
  await expect(second.listen()).rejects.toThrow(`Port ${port} is in use. Stop what uses it, or set PORT`);
  await Promise.all([first.close(), second.close()]);
});

describe.each(engines)('on %s', (engine) => {
  let rowhouse, keys;
  const titles = (slug) =>
    rowhouse.withTenant(slug, async ({ db }) => (await db.note.findMany()).map(({ title }) => title).sort());

  beforeAll(async () => {
    rowhouse = await open(engine);
    keys = {};
    for (const slug of ['north', 'south']) keys[slug] = (await rowhouse.registerTenant({ slug })).apiKey;
  });
  afterAll(() => rowhouse.close());
  beforeEach(() => rowhouse.withTenant('north', ({ db }) => db.note.deleteMany()));

  describe('withTenant', () => {
    test("gives one tenant's context outside a request, also inside another's", async () => {
      await rowhouse.withTenant('north', async ({ db, caller }) => {
        expect(caller.kind).toBe('system');
        await db.note.create({ data: { title: 'a' } });
        expect(await titles('south')).toEqual([]);
      });
      expect(await titles('north')).toEqual(['a']);
    });

    test('refuses an unknown tenant, and a client that has escaped', async () => {
      await expect(titles('west')).rejects.toMatchObject({ code: 'TENANT_NOT_FOUND' });
      const { db } = await rowhouse.withTenant('north', (context) => context);
      await expect(async () => db.note.count()).rejects.toThrow(
        "This tenant's client belongs to a request that has ended.",
      );
    });
  });

  describe("a team's own Apollo Server", () => {
    let apollo, clients, north, lastDb;

    beforeAll(async () => {
      const { context, plugin } = rowhouse.forApollo();
      apollo = new ApolloServer({
        typeDefs: 'type Query { who: String } type Mutation { add(title: String!): Int, breakCommit: Int }',
        resolvers: {
          Query: {
            who: (_, __, { tenant, caller, notesAtStart }) => `${caller.role} of ${tenant.slug}: ${notesAtStart}`,
          },
          Mutation: {
            add: async (_, { title }, { db }) => (await db.note.create({ data: { title } })).id,
            async breakCommit(_, __, { db }) {
              await db.$executeRawUnsafe(
                'CREATE TABLE late (id INTEGER REFERENCES "Note" (id) DEFERRABLE INITIALLY DEFERRED)',
              );
              return db.$executeRawUnsafe('INSERT INTO late VALUES (-1)');
            },
          },
        },
        plugins: [
          plugin,
          {
            requestDidStart: async () => ({
              executionDidStart: async ({ operationName }) =>
                operationName === 'Vetoed' ? Promise.reject(new Error('vetoed')) : undefined,
            }),
          },
        ],
        logger: { debug() {}, info() {}, warn() {}, error() {} },
        allowBatchedHttpRequests: true,
      });
      const { url } = await startStandaloneServer(apollo, {
        listen: { host: '127.0.0.1', port: 0 },
        async context(http) {
          const tenantContext = await context(http);
          lastDb = tenantContext.db;
          return { ...tenantContext, notesAtStart: await lastDb.note.count() };
        },
      });
      clients = connect(Number(new URL(url).port));
      north = clients.tenant('north', keys.north);
    });
    afterAll(() => (clients.disconnect(), apollo.stop()));

    test('gets the tenant and the caller, and refusals with their statuses', async () => {
      expect(await north.data('{ who }')).toEqual({ who: 'owner of north: 0' });
      expect(await clients.at('west.localhost')('{ who }')).toMatchObject({ status: 404, code: 'TENANT_NOT_FOUND' });
      expect(await clients.at(north.host, keys.south)('{ who }')).toMatchObject({
        status: 401,
        code: 'UNAUTHENTICATED',
      });
    });

    test('commits a mutation whole, or not at all', async () => {
      await north.data('mutation { a: add(title: "a") b: add(title: "b") }');
      const failed = await north('mutation { c: add(title: "c") again: add(title: "a") }');
      expect(failed).toMatchObject({
        data: null,
        errors: [{ path: ['again'], message: expect.stringContaining('Unique constraint failed') }],
      });
      expect(await titles('north')).toEqual(['a', 'b']);
    });

    test('tells the caller of a commit that fails', async () => {
      expect(await north('mutation { add(title: "a") breakCommit }')).toMatchObject({ data: null, code: 'CONFLICT' });
      expect(await titles('north')).toEqual([]);
    });

    test('gives each mutation of a batch its own unit of work', async () => {
      const batch = ['mutation { add(title: "kept") }', 'mutation { a: add(title: "lost") b: add(title: "lost") }'];
      const headers = { host: north.host, 'content-type': 'application/json' };
      await clients.request('/graphql', headers, JSON.stringify(batch.map((query) => ({ query }))));
      expect(await titles('north')).toEqual(['kept']);
    });

    test.each(['{ who }', '{ invalid }', 'mutation Vetoed { add(title: "a") }'])(
      'gives the client back after %s',
      async (query) => {
        await north(query);
        const closed = async () => lastDb.note.count();
        await until(() =>
          closed().then(
            () => false,
            () => true,
          ),
        );
        await expect(closed()).rejects.toThrow(/ended|closed/);
      },
    );
  });

  test('createTestTenant gives a seeded tenant under the access rules, apart from the fleet in .env, and removes it', async () => {
    const dir = await notesApp({ '.env': 'ROWHOUSE_CATALOG_URL=file:real.db\nROWHOUSE_DATA_DIR=real\n' });
    const config = {
      seed: ({ db }) => db.note.create({ data: { title: 'seeded', body: 'ann' } }),
      access: { author: { Note: { read: ({ caller }) => ({ body: caller.id }) } } },
    };
    const tenant = await createTestTenant({
      dir,
      config,
      postgresUrl: engine === 'postgresql' ? postgresUrl : undefined,
    });
    await tenant.graphql(CREATE, { title: 'second' });
    expect(await tenant.db.note.count()).toBe(2);
    expect(await tenant.graphql(COUNT, {}, { role: 'author', id: 'ann' })).toEqual({
      data: { notes: { totalCount: 1 } },
    });
    const { errors } = await tenant.graphql(CREATE, { title: 'third' }, { role: 'author', id: 'ann' });
    expect(errors[0].extensions).toEqual({ code: 'FORBIDDEN' });

    const where =
      engine === 'sqlite' ? 'SELECT file AS name FROM pragma_database_list' : 'SELECT current_database()::text AS name';
    const [{ name }] = await tenant.db.$queryRawUnsafe(where);
    const exists = async () =>
      engine === 'sqlite'
        ? fs.existsSync(name)
        : (await queryPostgres(postgresUrl, 'SELECT FROM pg_database WHERE datname = $1', [name])).length > 0;
    expect(await exists()).toBe(true);
    await tenant.close();
    expect([await exists(), fs.existsSync(`${dir}/real`)]).toEqual([false, false]);
  });
});
