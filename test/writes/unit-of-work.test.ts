import { RowhouseError } from '../../src/index.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { empty, makeLibrary, until } from './library-app.js';

/** A foreign key that only the commit checks. */
const DEFERRED = `CREATE TABLE "Loan" ("genre" TEXT REFERENCES "Genre" ("name") DEFERRABLE INITIALLY DEFERRED);`;

describe.each(engines)('on %s', (engine) => {
  let app, owner, other, heard, gate;

  const config = {
    typeDefs: `
      extend type Book { broken: Int }
      extend type Mutation {
        shelve(title: String!): Book!
        shelveIfPossible(titles: [String!]!): [String!]!
        retitle(id: Int!, title: String!): [String!]!
        lend(genre: String!): Int
        pause: Boolean
        fail: Boolean
      }`,
    services: {
      shelf: ({ db, publish }) => ({
        add: (title) =>
          db.$transaction(async (tx) => {
            const book = await tx.book.create({ data: { title } });
            await tx.chapter.create({ data: { bookId: book.id, number: 1 } });
            publish('shelved', { id: book.id, title });
            if (title === 'bad') throw new RowhouseError('BAD_USER_INPUT', 'A bad title.');
            if (title === 'twice') await tx.chapter.create({ data: { bookId: book.id, number: 1 } });
            return book;
          }),
      }),
    },
    resolvers: {
      Book: { broken: () => Promise.reject(new RowhouseError('NOT_FOUND', 'Broken.')) },
      Mutation: {
        shelve: (_, { title }, { services }) => services.shelf.add(title),
        async shelveIfPossible(_, { titles }, { services }) {
          const outcomes = await Promise.allSettled(titles.map((title) => services.shelf.add(title)));
          return outcomes.map(({ status, reason }) => (reason ? (reason.code ?? reason.message) : status));
        },
        async retitle(_, { id, title }, { db, loaders }) {
          const before = await loaders.book.load(id);
          await db.book.update({ where: { id }, data: { title } });
          return [before.title, (await loaders.book.load(id)).title];
        },
        lend: (_, { genre }, { db }) => db.$executeRaw`INSERT INTO "Loan" VALUES (${genre})`,
        pause: () => new Promise((resolve) => (gate = resolve)),
        fail: () => Promise.reject(new RowhouseError('CONFLICT', 'Failed on purpose.')),
      },
    },
    events: {
      shelved: [
        ({ title }) => {
          if (title === 'upsetting') throw new Error('The first handler is upset.');
        },
        async ({ id, title }, { db, tenant, caller, publish }) => {
          heard.push({
            title,
            tenant: tenant.slug,
            caller: caller.kind,
            stored: await db.book.count({ where: { id, title } }),
          });
          if (title === 'chain') publish('chained', {});
        },
      ],
      chained: (_, { db }) => db.genre.create({ data: { name: 'chained' } }),
    },
  };

  beforeAll(async () => {
    const dir = await makeLibrary({
      'prisma/migrations/0002_loans/migration.sql': DEFERRED,
      'prisma/migrations-sqlite/0002_loans/migration.sql': DEFERRED,
    });
    app = await startApp({ dir, config, engine });
    [owner, other] = await Promise.all([app.register('acme'), app.register('other')]);
  });
  afterAll(() => app?.stop());
  beforeEach(async () => {
    [heard, gate] = [[], undefined];
    await empty(app, owner);
  });

  const titles = async () => (await owner.data('{ books { nodes { title } } }')).books.nodes.map(({ title }) => title);

  /** The events so far. A tenant's are handled in order, so none can come after a marker. */
  async function events() {
    const { shelve } = await owner.data('mutation { shelve(title: "marker") { id } }');
    await until(() => heard.some(({ title }) => title === 'marker'));
    await owner.data(`mutation { deleteBook(id: ${shelve.id}) { id } }`);
    return heard.filter(({ title }) => title !== 'marker').map(({ title }) => title);
  }

  describe('a mutation', () => {
    test.each([
      ['a later field', 'fail', 'CONFLICT'],
      ['a later generated field', 'deleteBook(id: -1) { id }', 'NOT_FOUND'],
      ['a nullable field of an answer', 'b: shelve(title: "c") { broken }', 'NOT_FOUND'],
      ['the commit', 'lend(genre: "none")', 'CONFLICT'],
    ])('stores and publishes nothing, and has no data, when %s fails', async (_, field, code) => {
      const answer = await owner(
        `mutation { createBook(data: { title: "a" }) { id } shelve(title: "b") { id } ${field} }`,
      );
      expect(answer).toMatchObject({ code, data: null });
      expect(await events()).toEqual([]);
      expect(await titles()).toEqual([]);
    });

    test('sees its own writes and generated ids, which others see only after the commit', async () => {
      const answer = owner.data('mutation { shelve(title: "a") { chapters { totalCount } } pause }');
      await until(() => gate);
      expect([await titles(), heard]).toEqual([[], []]);
      gate(true);
      expect((await answer).shelve).toEqual({ chapters: { totalCount: 1 } });
      expect(await titles()).toEqual(['a']);
      expect(await events()).toEqual(['a']);
    });

    test("that rolls back takes no other request's write with it", async () => {
      const failing = owner('mutation { createBook(data: { title: "a" }) { id } pause fail }');
      await until(() => gate);
      const succeeding = owner.data('mutation { createBook(data: { title: "b" }) { id } }');
      await other.data('mutation { createBook(data: { title: "c" }) { id } }');
      gate(true);
      await Promise.all([failing, succeeding]);
      expect(await titles()).toEqual(['b']);
    });

    test('goes on when a nested unit fails, without its rows or its events', async () => {
      const data = await owner.data('mutation { shelveIfPossible(titles: ["a", "bad", "twice", "b"]) }');
      expect(data.shelveIfPossible).toEqual(['fulfilled', 'BAD_USER_INPUT', 'P2002', 'fulfilled']);
      expect(await events()).toEqual(['a', 'b']);
      expect(await titles()).toEqual(['a', 'b']);
    });

    test('gets no stale row from a loader after a write', async () => {
      const data = await owner.data(`mutation {
        createBook(data: { id: 1, title: "a" }) { id }
        first: retitle(id: 1, title: "b")
        updateBook(id: 1, data: { title: "c" }) { id }
        second: retitle(id: 1, title: "d")
      }`);
      expect([data.first, data.second]).toEqual([
        ['a', 'b'],
        ['c', 'd'],
      ]);
    });
  });

  describe('a domain event', () => {
    test("reaches its handlers after the commit, in its own tenant's context", async () => {
      await other.data('mutation { shelve(title: "theirs") { id } }');
      await until(() => heard.length > 0);
      expect(heard).toEqual([{ title: 'theirs', tenant: 'other', caller: 'system', stored: 1 }]);
    });

    test('whose handler fails is logged, and still reaches the next handler', async () => {
      await owner.data('mutation { shelve(title: "upsetting") { id } }');
      expect(await events()).toEqual(['upsetting']);
      expect(app.logs).toContainEqual(expect.objectContaining({ level: 'error', event: 'shelved', tenant: 'acme' }));
    });

    test('can be published by a handler, and is handled before the server stops', async () => {
      const second = await startApp({ dir: app.fleet.project.dir, config, env: app.env });
      await second.tenant('acme', owner.key).data('mutation { shelve(title: "chain") { id } }');
      await second.stop();
      expect((await owner.data('{ genre(name: "chained") { name } }')).genre).toEqual({ name: 'chained' });
    });
  });
});
