import { RowhouseError } from 'rowhouse';
import { GraphQLError } from 'graphql';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { COUNT, CREATE, gate, notesApp, titlesOf, until } from './notes-app.js';

let leaked, hold;

const config = {
  typeDefs: `extend type Query { whoami: String!, crash: Int, refuse: Int, busy: Int, own: Int, badSql: Int, leak: Int }
    extend type Query { loaded: String, aroundPause: [Int!] }
    extend type Mutation { together: [String] }`,
  services: { notes: ({ db }) => ({ titleOf: async (id) => (await db.note.findUnique({ where: { id } })).title }) },
  resolvers: {
    Query: {
      whoami: (_, __, { tenant, caller }) => `${caller.role} of ${tenant.slug}`,
      crash: () => Promise.reject(new Error('ENOENT /srv/app/secret.txt')),
      refuse: () => Promise.reject(new RowhouseError('FORBIDDEN', 'Not today.')),
      busy: () => Promise.reject(new RowhouseError('TENANT_UNAVAILABLE', 'Busy.', { retryAfter: 7 })),
      own: () => Promise.reject(new GraphQLError('Out of stock.', { extensions: { code: 'OUT_OF_STOCK' } })),
      badSql: (_, __, { db }) => db.$queryRawUnsafe('SELECT hidden_column FROM hidden_table'),
      leak: (_, __, { db }) => ((leaked = db), 1),
      loaded: async (_, __, { loaders }) => (await loaders.note.load(1)).body,
      aroundPause: async (_, __, { db }) => [await db.note.count(), await hold.pass(), await db.note.count()],
    },
    Mutation: {
      async together(_, __, { db, services, loaders }) {
        const { id } = await db.note.create({ data: { title: 'uncommitted' } });
        return [await services.notes.titleOf(id), (await loaders.note.load(id)).title];
      },
    },
  },
};

describe.each(engines)('a request on %s', (engine) => {
  let app, north, south;
  beforeAll(async () => {
    app = await startApp({ dir: await notesApp(), config, engine });
    [north, south] = await Promise.all([app.register('north'), app.register('south')]);
  });
  afterAll(() => app.stop());

  test("reaches the database of its host's tenant alone, also among others in flight", async () => {
    await Promise.all([north, south].map((tenant) => tenant.data(CREATE, { title: tenant.slug })));
    const asked = Array.from({ length: 100 }, (_, i) => (i % 2 ? north : south));
    const answers = await Promise.all(asked.map((tenant) => tenant.data('{ note(id: 1) { title } whoami }')));
    expect(answers).toEqual(asked.map(({ slug }) => ({ note: { title: slug }, whoami: `owner of ${slug}` })));
  });

  test('opens no database until it needs one, and concurrent first requests build one client', async () => {
    const { id } = await app.fleet.catalog.tenants.bySlug('north');
    const built = () => app.fleet.databases.stats().clientsBuilt;
    app.fleet.databases.retire(id);
    const before = built();
    await north.data('{ __typename whoami }');
    expect(built()).toBe(before);
    await Promise.all(Array.from({ length: 20 }, () => north.data(COUNT)));
    expect(built()).toBe(before + 1);
  });

  test('has one client for its resolvers, services and loaders, which see its writes before the commit', async () => {
    expect(await south.data('mutation { together }')).toEqual({ together: ['uncommitted', 'uncommitted'] });
  });

  test('has loaders of its own', async () => {
    for (const body of ['first', 'second']) {
      await north.data(`mutation { updateNote(id: 1, data: { body: "${body}" }) { id } }`);
      expect([await north.data('{ loaded }'), await south.data('{ loaded }')]).toEqual([
        { loaded: body },
        { loaded: null },
      ]);
    }
  });

  test('for an unknown host grows no cache', async () => {
    const sizes = () => [app.fleet.catalog.directory.size, app.fleet.databases.stats().clientsBuilt];
    const before = sizes();
    for (let i = 0; i < 10; i++) {
      for (const host of [`ghost${i}.localhost`, `ghost${i}.example`])
        expect((await app.at(host, north.key)(COUNT)).status).toBe(404);
    }
    expect(sizes()).toEqual(before);
  });

  test("keeps its client when the tenant's connection string changes, while later ones get a new one", async () => {
    const { databaseUrl } = await app.fleet.catalog.tenants.bySlug('north');
    const built = () => app.fleet.databases.stats().clientsBuilt;
    hold = gate();
    const earlier = north.data('{ aroundPause }');
    await until(() => hold.arrived);
    const before = built();
    const sameDatabase =
      engine === 'sqlite' ? databaseUrl.replace('file:', 'file:./') : `${databaseUrl}?application_name=changed`;
    await app.fleet.catalog.connectionStrings.rewrite((url) => (url === databaseUrl ? sameDatabase : undefined));
    await north.data(COUNT);
    hold.open(0);
    expect(await earlier).toEqual({ aroundPause: [1, 0, 1] });
    expect(built()).toBe(before + 1);
  });

  test('that could not build a client leaves no failure behind for the next', async () => {
    const record = await app.fleet.catalog.directory.bySlug('north');
    const rename = (from, to) =>
      app.fleet.databases.maintain(record, (db) => db.script(`ALTER TABLE ${from} RENAME TO ${to}`));
    await rename('_prisma_migrations', 'put_aside');
    app.fleet.databases.retire(record.id);
    expect(await north(COUNT)).toMatchObject({ status: 503, code: 'TENANT_UNAVAILABLE' });
    await rename('put_aside', '_prisma_migrations');
    expect((await north(COUNT)).status).toBe(200);
  });

  test('loses its client when it ends', async () => {
    await north.data('{ leak }');
    await expect(async () => leaked.note.count()).rejects.toThrow(
      "This tenant's client belongs to a request that has ended.",
    );
  });

  test('stores nothing of a mutation in which one field fails', async () => {
    const answer = await south(`mutation {
      a: createNote(data: { title: "twice" }) { id }
      b: createNote(data: { title: "twice" }) { id }
    }`);
    expect(answer).toMatchObject({ status: 200, code: 'CONFLICT', data: null });
    expect(answer.errors[0].message).toContain('title');
    expect(await titlesOf(south)).not.toContain('twice');
  });

  test('is never shown SQL or a path, which go to the log', async () => {
    const answer = await north('{ crash badSql }');
    expect(answer.errors.map(({ message, path, extensions }) => [path, message, extensions])).toEqual([
      [['crash'], 'Internal server error.', { code: 'INTERNAL_SERVER_ERROR' }],
      [['badSql'], 'Internal server error.', { code: 'INTERNAL_SERVER_ERROR' }],
    ]);
    const logged = app.logs.filter((line) => line.requestId === answer.headers['x-request-id'] && line.err);
    expect(logged.map((line) => line.err.message)).toEqual([
      expect.stringContaining('/srv/app/secret.txt'),
      expect.stringContaining('hidden_table'),
    ]);
  });

  test("gets the message, code and status of an app's deliberate error", async () => {
    expect(await north('{ refuse }')).toMatchObject({
      status: 200,
      code: 'FORBIDDEN',
      errors: [{ message: 'Not today.' }],
    });
    expect(await north('{ own }')).toMatchObject({ code: 'OUT_OF_STOCK', errors: [{ message: 'Out of stock.' }] });
    const busy = await north('{ busy }');
    expect(busy).toMatchObject({ status: 503, headers: { 'retry-after': '7' } });
    expect(busy.errors[0].extensions).toEqual({ code: 'TENANT_UNAVAILABLE' });
  });

  test('is shown its SQL, parameters and timings when it asks', async () => {
    const query = '{ notes(where: { title: { equals: "needle" } }) { nodes { id } } }';
    expect((await north(query)).extensions).toBeUndefined();
    const { extensions } = await north(query, {}, { 'rowhouse-trace': 'sql' });
    expect(extensions.sql).toEqual([
      {
        sql: expect.stringContaining('Note'),
        parameters: expect.arrayContaining(['needle']),
        milliseconds: expect.any(Number),
      },
    ]);
  });

  test("gets a 503 when its tenant's database is gone, while other tenants are served", async () => {
    const gone = await app.register('gone');
    const { id, databaseUrl } = await app.fleet.catalog.tenants.bySlug('gone');
    app.fleet.databases.retire(id);
    await app.fleet.databases.drop(databaseUrl);
    const answer = await gone(COUNT);
    expect(answer).toMatchObject({
      status: 503,
      code: 'TENANT_UNAVAILABLE',
      headers: { 'retry-after': expect.any(String) },
    });
    expect(answer.text).not.toMatch(/postgresql:|file:|\.db/);
    expect((await north(COUNT)).status).toBe(200);
  });
});
