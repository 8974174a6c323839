import { once } from 'node:events';
import WebSocket from 'ws';
import { createPostgresDatabase, engines, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { empty, makeLibrary, SAMPLE, SAMPLE_FIELDS, traced, until } from './library-app.js';
import { connectLive } from './live-client.js';

const config = {
  typeDefs: `
    extend type Mutation { lendAll: Int  ownWrites: Boolean }
    extend type Subscription { countdown(from: Int!): String! }`,
  resolvers: {
    Mutation: {
      lendAll: async (_, __, { db }) => (await db.book.updateMany({ data: { loans: { increment: 1 } } })).count,
      async ownWrites(_, __, { db }) {
        await db.book.create({ data: { id: 1, title: 'a' }, select: { id: true } });
        await db.book.upsert({ where: { id: 1 }, create: { title: 'never' }, update: { title: 'b' } });
        const undone = db.$transaction(async (tx) => {
          await tx.book.create({ data: { title: 'undone' } });
          throw new Error('Undo.');
        });
        await expect(undone).rejects.toThrow('Undo.');
        await db.book.delete({ where: { id: 1 } });
      },
    },
    Subscription: {
      countdown: {
        async *subscribe(_, { from }, { db, tenant }) {
          for (let left = from; left > 0; left--)
            yield { countdown: `${tenant.slug} ${left} ${await db.book.count()}` };
        },
      },
    },
  },
  access: {
    anonymous: { Genre: { read: true } },
    reader: {
      Book: { read: () => ({ pages: { lte: 100 } }), fields: { read: ['title', 'author'] } },
      Chapter: { read: () => ({ book: { pages: { lte: 100 } } }) },
    },
  },
  models: { Entry: { operations: { subscribe: false } } },
};

const BOOKS = 'bookChanged { kind node { title } }';
const summary = (changes) => changes.map(({ kind, node }) => `${kind} ${node.title}`);
const write = (client, fields) => client.data(`mutation { ${fields} }`);
const addBook = (client, title, more = '') => write(client, `createBook(data: { title: "${title}", ${more} }) { id }`);

describe.each(engines)('on %s', (engine) => {
  let app, owner, other;
  beforeAll(async () => {
    app = await startApp({ dir: await makeLibrary(), config, engine });
    [owner, other] = await Promise.all([app.register('acme'), app.register('other')]);
  });
  afterAll(() => app?.stop());
  beforeEach(() => empty(app, owner));

  test('a subscriber is told of each kind of generated write, as it left the row', async () => {
    const books = await connectLive(app, owner).watch(BOOKS);
    for (const field of [
      'createBook(data: { id: 1, title: "a" }) { id }',
      'updateBook(id: 1, data: { title: "b" }) { id }',
      'createBooks(data: [{ id: 2, title: "c" }, { id: 3, title: "d" }]) { count }',
      'upsertBook(data: { id: 2, title: "e" }) { id }',
      'updateBooks(where: { id: { equals: 3 } }, data: { title: "f" }) { count }',
      'createAuthor(data: { email: "a", books: { create: { title: "g" } } }) { id }',
      'deleteBook(id: 1) { id }',
      'deleteBooks(where: { id: { equals: 2 } }) { count }',
    ]) {
      await write(owner, field);
    }
    expect(summary(await books.take(9)).join()).toBe(
      'CREATED a,UPDATED b,CREATED c,CREATED d,UPDATED e,UPDATED f,CREATED g,DELETED b,DELETED e',
    );
  });

  test("a subscriber is told of the app's own writes, but not of a nested unit's that failed", async () => {
    const books = await connectLive(app, owner).watch(BOOKS);
    await write(owner, 'ownWrites');
    await app.rowhouse.withTenant('acme', ({ db }) => db.book.createMany({ data: [{ title: 'c' }] }));
    expect(await write(owner, 'lendAll')).toEqual({ lendAll: 1 });
    expect(summary(await books.take(5))).toEqual(['CREATED a', 'UPDATED b', 'DELETED b', 'CREATED c', 'UPDATED c']);
  });

  test("a subscriber hears nothing of another tenant's rows, or of a mutation that failed", async () => {
    const books = await connectLive(app, owner).watch(BOOKS);
    const theirs = await connectLive(app, other).watch(BOOKS);
    await addBook(other, 'theirs');
    await owner('mutation { createBook(data: { title: "undone" }) { id } deleteBook(id: -1) { id } }');
    await addBook(owner, 'ours');
    expect(summary([...(await books.take()), ...(await theirs.take())])).toEqual(['CREATED ours', 'CREATED theirs']);
  });

  test.each([
    ['{ title: { contains: "É", mode: insensitive } }', ['é%']],
    ['{ title: { endsWith: "%" } }', ['é%']],
    ['{ title: { gt: "b", lt: "d" } }', ['c']],
    ['{ pages: { gte: 200 } }', ['c']],
    ['{ NOT: { authorId: { equals: 1 } } }', ['c']],
    ['{ authorId: { equals: null } }', ['é%']],
    ['{ author: { email: { equals: "one" } } }', ['a']],
    ['{ chapters: { some: {} } }', ['a']],
  ])('the filter %s picks the changes whose rows a query would', async (where, titles) => {
    await write(owner, 'createAuthors(data: [{ id: 1, email: "one" }, { id: 2, email: "two" }]) { count }');
    const filter = `{ OR: [${where}, { title: { equals: "last" } }] }`;
    const books = await connectLive(app, owner).watch(`bookChanged(where: ${filter}) { node { title } }`);
    await addBook(owner, 'a', 'authorId: 1, chapters: { create: { number: 1 } }');
    await addBook(owner, 'é%');
    await addBook(owner, 'c', 'authorId: 2, pages: 200');
    await addBook(owner, 'last');
    const { nodes } = (await owner.data(`{ books(where: ${filter}) { nodes { title } } }`)).books;
    expect(nodes.map(({ title }) => title)).toEqual([...titles, 'last']);
    expect((await books.take(nodes.length)).map(({ node }) => node)).toEqual(nodes);
  });

  test('a change is answered with its relations, and a large batch arrives whole and in order', async () => {
    const books = await connectLive(app, owner).watch('bookChanged { node { title author { email } } }');
    const create = Array.from({ length: 450 }, (_, index) => ({ title: `t${index}` }));
    await owner.data(
      'mutation ($create: [BookCreateInput!]) { createAuthor(data: { email: "a", books: { create: $create } }) { id } }',
      { create },
    );
    expect(await books.take(450)).toEqual(create.map(({ title }) => ({ node: { title, author: { email: 'a' } } })));
  });

  test('read rules decide what a subscriber hears, of deleted rows and through relations too', async () => {
    const live = connectLive(app, await owner.as('reader'));
    const [books, chapters] = [await live.watch(BOOKS), await live.watch('chapterChanged { kind node { title } }')];
    await addBook(owner, 'hidden', 'id: 1, pages: 500, chapters: { create: { number: 1, title: "hidden" } }');
    await write(owner, 'deleteChapter(bookId: 1, number: 1) { number } deleteBook(id: 1) { id }');
    await addBook(owner, 'shown', 'id: 2, chapters: { create: { number: 1, title: "shown" } }');
    await write(owner, 'deleteChapter(bookId: 2, number: 1) { number }');
    expect(summary(await chapters.take(2))).toEqual(['CREATED shown', 'DELETED shown']);
    await write(owner, 'updateBook(id: 2, data: { title: "hidden", pages: 500 }) { id }');
    await write(owner, 'updateBook(id: 2, data: { title: "back", pages: 5 }) { id }');
    await write(owner, 'deleteBook(id: 2) { id }');
    expect(summary(await books.take(3))).toEqual(['CREATED shown', 'UPDATED back', 'DELETED back']);
  });

  test('a write costs nothing extra once the last subscriber has left', async () => {
    await addBook(owner, 'a');
    const books = await connectLive(app, owner).watch(BOOKS);
    const update = 'mutation { updateBooks(where: { pages: { gt: 0 } }, data: { pages: 5 }) { count } }';
    const returnsRows = async () => (await traced(owner, update)).sql.join().includes('title');
    expect(await returnsRows()).toBe(true);
    books.stop();
    await until(async () => !(await returnsRows()));
  });
});

describe('a socket', () => {
  let app, owner, dir;
  beforeAll(async () => {
    dir = await makeLibrary();
    app = await startApp({ dir, config });
    owner = await app.register('acme');
  });
  afterAll(() => app?.stop());

  test("carries queries, mutations and the app's own subscriptions", async () => {
    const live = connectLive(app, owner);
    expect(await live.run('mutation { createGenre(data: { name: "g" }) { name } }').take()).toEqual([{ name: 'g' }]);
    expect(await live.run('{ genres { totalCount } }').take()).toEqual([{ totalCount: 1 }]);
    const countdown = live.run('subscription { countdown(from: 2) }');
    expect([await countdown.take(2), await countdown.end()]).toEqual([['acme 2 0', 'acme 1 0'], 'complete']);
  });

  test.each([
    ['anonymous', BOOKS, 'UNAUTHENTICATED'],
    ['reader', 'authorChanged { kind }', 'FORBIDDEN'],
    ['reader', 'bookChanged(where: { pages: { gt: 1 } }) { kind }', 'FORBIDDEN'],
    ['reader', 'countdown(from: 1)', 'FORBIDDEN'],
    ['owner', 'entryChanged { kind }', 'GRAPHQL_VALIDATION_FAILED'],
    ['owner', 'bookChanged { node { chapters(first: 1001) { nodes { number } } } }', 'LIMIT_EXCEEDED'],
  ])('refuses %s the subscription %s', async (role, field, code) => {
    const caller = role === 'anonymous' ? app.at(owner.host) : await owner.as(role);
    expect(await connectLive(app, caller).run(`subscription { ${field} }`).end()).toBe(code);
  });

  test('does not show a field that the role may not read', async () => {
    const books = await connectLive(app, await owner.as('reader')).watch('bookChanged { node { loans } }');
    await addBook(owner, 'a');
    await until(() => books.results.length > 0 || books.ended);
    expect(books.results).toMatchObject([{ data: null, errors: [{ extensions: { code: 'FORBIDDEN' } }] }]);
  });

  test("is refused for another tenant's key, a foreign page and an unknown tenant", async () => {
    const stranger = await app.register('stranger');
    const ending = (caller, headers) => connectLive(app, caller, { headers }).run('{ __typename }').end();
    expect(await ending({ host: owner.host, key: stranger.key })).toBe(4401);
    expect(await ending(owner, { origin: 'https://elsewhere.example' })).toBe(4403);
    expect(await ending(owner, { origin: `http://${owner.host}` })).toBe('complete');
    expect(await ending({ host: 'nobody.localhost' })).toContain('404');
  });

  test.each([
    ['suspend', 'TENANT_SUSPENDED', 4403],
    ['delete', 'TENANT_NOT_FOUND', 4404],
  ])('ends when the admin is told to %s its tenant', async (verb, code, closeCode) => {
    const live = connectLive(app, await app.register(`to-${verb}`));
    const books = await live.watch(BOOKS);
    const closed = once(live.socket(), 'close');
    await app.admin.data(`mutation { ${verb}Tenant(slug: "to-${verb}") { status } }`);
    expect([await books.end(), (await closed)[0]]).toEqual([code, closeCode]);
  });

  test('can name its tenant by a parameter or by its path, and the credential must still belong to it', async () => {
    const second = await startApp({
      dir,
      config: { ...config, tenancy: ['path', { header: 'x-tenant' }] },
      env: app.env,
    });
    const stranger = await app.register('outsider');
    try {
      for (const way of [{ parameters: { headers: { 'X-Tenant': 'acme' } } }, { path: '/t/acme/graphql' }]) {
        const ask = ({ key }) =>
          connectLive(second, { host: 'localhost', key }, way).run('subscription { countdown(from: 1) }');
        expect(await ask(owner).take()).toEqual([expect.stringMatching(/^acme 1/)]);
        expect(await ask(stranger).end()).toBe(4401);
      }
    } finally {
      await second.stop();
    }
  });

  test.each([
    ['text that is no JSON', ['{'], 4400],
    ['an operation before its greeting', ['{"type":"subscribe","id":"1","payload":{"query":"{__typename}"}}'], 4401],
    ['a second greeting', ['{"type":"connection_init"}', '{"type":"connection_init"}'], 4429],
  ])('is closed on %s', async (_, messages, code) => {
    const socket = new WebSocket(`ws://127.0.0.1:${app.port}/graphql`, 'graphql-transport-ws', {
      headers: { host: owner.host },
    });
    await once(socket, 'open');
    for (const message of messages) socket.send(message);
    expect((await once(socket, 'close'))[0]).toBe(code);
  });

  test('holds 100 operations at most', async () => {
    const live = connectLive(app, owner);
    const operations = Array.from({ length: 101 }, () => live.run(`subscription { ${BOOKS} }`));
    expect(await operations[100].end()).toBe('LIMIT_EXCEEDED');
    expect(operations.filter(({ ended }) => ended)).toHaveLength(1);
  });

  test('that stops reading is dropped, and holds up neither the writer nor other subscribers', async () => {
    const slow = connectLive(app, owner);
    const stalled = await slow.watch('sampleChanged { node { text } }');
    const quick = await connectLive(app, owner).watch('sampleChanged { kind }');
    slow.socket().pause();
    await app.rowhouse.withTenant('acme', async ({ db }) => {
      for (let count = 0; count < 12; count++) {
        await db.sample.create({ data: { text: 'x'.repeat(4_000_000) }, select: { id: true } });
        await quick.take();
      }
    });
    slow.socket().resume();
    expect(await stalled.end()).toBe('LIMIT_EXCEEDED');
    expect(stalled.results.length).toBeLessThan(12);
  });

  test('is told to connect again when the server stops', async () => {
    const second = await startApp({ dir, config, env: app.env });
    const books = await connectLive(second, owner).watch(BOOKS);
    await second.stop();
    expect(await books.end()).toBe(1001);
  });

  test('is where a subscription over HTTP is sent', async () => {
    expect(await owner(`subscription { ${BOOKS} }`)).toMatchObject({
      status: 400,
      text: expect.stringContaining('WebSocket'),
    });
  });
});

describe('two servers on a PostgreSQL catalog', () => {
  let first, second, owner, catalog;
  beforeAll(async () => {
    const dir = await makeLibrary();
    catalog = await createPostgresDatabase();
    first = await startApp({ dir, config, engine: 'postgresql', catalog });
    second = await startApp({ dir, config, env: first.env });
    owner = await first.register('acme');
  });
  afterAll(() => Promise.all([first?.stop(), second?.stop()]));

  /** Subscribes on the second server, and waits until the first has heard of that. */
  async function watchSamples() {
    const samples = await connectLive(second, owner).watch(`sampleChanged { kind node { ${SAMPLE_FIELDS} } }`);
    await until(() =>
      write(owner, 'createSample(data: {}) { id }').then(() => samples.results.length > 0 || samples.ended),
    );
    await write(owner, 'createSample(data: { text: "ready" }) { id }');
    while ((await samples.take())[0].node.text !== 'ready');
    return samples;
  }

  test("deliver each other's changes once, with every kind of value and past the size of a notification", async () => {
    const other = await first.register('other');
    const samples = await watchSamples();
    const data = { ...SAMPLE, text: SAMPLE.text.repeat(2000) };
    await write(other, 'createSample(data: { text: "theirs" }) { id }');
    await owner.data('mutation ($data: SampleCreateInput!) { createSample(data: $data) { id } }', { data });
    expect(await samples.take()).toEqual([{ kind: 'CREATED', node: data }]);
    await write(second.tenant('acme', owner.key), `deleteSample(id: "${data.id}") { id }`);
    await write(owner, 'createSample(data: { text: "last" }) { id }');
    expect(await samples.take(2)).toMatchObject([{ kind: 'DELETED', node: data }, { node: { text: 'last' } }]);
  });

  test('tell a subscriber that it may have missed changes when their link broke, and then serve it again', async () => {
    const samples = await watchSamples();
    await queryPostgres(
      catalog,
      'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()',
    );
    expect(await samples.end()).toBe('TENANT_UNAVAILABLE');
    // The first server may yet report a change that it could not send.
    const again = await until(() => watchSamples().catch(() => undefined));
    await write(owner, 'createSample(data: { text: "after" }) { id }');
    expect(await again.take()).toMatchObject([{ node: { text: 'after' } }]);
  });
});
