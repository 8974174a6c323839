import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { empty, makeLibrary, SAMPLE, SAMPLE_FIELDS, traced } from './library-app.js';

const config = {
  limits: { batchSize: 5000 },
  models: {
    Book: {
      readOnly: ['loans'],
      computed: { shout: { type: 'String!', needs: ['title'], resolve: ({ title }) => title.toUpperCase() } },
      validate: ({ pages }, { operation }) => ({ pages: pages < 1 && `Cannot ${operation} a book with no pages.` }),
    },
    Chapter: {
      async validate({ bookId, number }, { loaders }) {
        if (bookId && number > (await loaders.book.load(bookId))?.pages) return { number: 'Too many chapters.' };
      },
    },
    Entry: { operations: { update: false, delete: false } },
  },
  access: { writer: { Book: { read: true, create: true } }, dropBox: { Entry: { create: true } } },
};

const range = (length, make) => Array.from({ length }, (_, index) => make(index));
const CREATE_BOOKS = 'mutation ($data: [BookCreateInput!]!) { createBooks(data: $data) { count nodes { id title } } }';

describe.each(engines)('on %s', (engine) => {
  let app, owner;
  beforeAll(async () => {
    app = await startApp({ dir: await makeLibrary(), config, engine });
    owner = await app.register('acme');
  });
  afterAll(() => app?.stop());
  beforeEach(() => empty(app, owner));

  const write = async (field, variables) => Object.values(await owner.data(`mutation { ${field} }`, variables))[0];
  const refusal = async (field) => {
    const { data, errors } = await owner(`mutation { ${field} }`);
    expect(data ?? null).toBeNull();
    return { message: errors[0].message, ...errors[0].extensions };
  };
  const all = async (list, fields) => (await owner.data(`{ ${list} { nodes { ${fields} } } }`))[list].nodes;

  describe('one row', () => {
    test('is created with its defaults, updated and deleted, in one statement for each write', async () => {
      const created = await traced(owner, 'mutation { createAuthor(data: { email: "a@x" }) { id name bio } }');
      const { id } = created.data.createAuthor;
      expect(created.data.createAuthor).toEqual({ id, name: 'Anon', bio: null });
      expect(created.sql).toEqual([expect.stringMatching(/^INSERT/)]);

      const updated = await traced(owner, `mutation { updateAuthor(id: ${id}, data: { bio: "b" }) { bio } }`);
      expect(updated.data.updateAuthor).toEqual({ bio: 'b' });
      expect(updated.sql).toEqual([expect.stringMatching(/^UPDATE/)]);
      expect(updated.sql[0]).not.toContain('email');

      expect(await write(`deleteAuthor(id: ${id}) { email }`)).toEqual({ email: 'a@x' });
      expect(await all('authors', 'id')).toEqual([]);
    });

    test('keeps every kind of value exactly, and null clears each', async () => {
      const create = `mutation ($data: SampleCreateInput!) { createSample(data: $data) { ${SAMPLE_FIELDS} } }`;
      expect((await owner.data(create, { data: SAMPLE })).createSample).toEqual(SAMPLE);
      expect(await all('samples', SAMPLE_FIELDS)).toEqual([SAMPLE]);

      const { id, ...rest } = SAMPLE;
      const data = Object.fromEntries(Object.keys(rest).map((name) => [name, null]));
      await owner.data(`mutation ($data: SampleUpdateInput!) { updateSample(id: "${id}", data: $data) { id } }`, {
        data,
      });
      expect(await all('samples', SAMPLE_FIELDS)).toEqual([{ id, ...data }]);
    });

    test.each([
      [{ set: 1 }],
      [{ increment: 1 }],
      [JSON.parse('{"__proto__":{"a":1}}')],
      [{ $type: 'Param', value: { name: '%1' } }],
      [{ a: { $type: 'Raw', value: 1 } }],
      [{ toJSON: 1, constructor: 2 }],
      [{ __prismaRawParameters__: true, values: 'x' }],
      [{ $type: 'DateTime', value: 'x' }],
      [[]],
      ['null'],
      [0],
      [false],
    ])('stores the JSON %j as it is, not as an instruction to Prisma', async (json) => {
      await owner.data('mutation ($json: Json) { createSample(data: { id: 1, json: $json }) { id } }', { json });
      await write('createSample(data: { id: 2 }) { id }');
      await owner.data('mutation ($json: Json) { updateSample(id: 2, data: { json: $json }) { id } }', { json });
      expect(await all('samples', 'json')).toEqual([{ json }, { json }]);
    });

    test('leaves an absent field alone, also one whose variable is not sent', async () => {
      await write('createAuthor(data: { id: 1, email: "a@x", name: "A", bio: "b" }) { id }');
      const update = 'mutation ($bio: String) { updateAuthor(id: 1, data: { name: "B", bio: $bio }) { name bio } }';
      expect((await owner.data(update)).updateAuthor).toEqual({ name: 'B', bio: 'b' });
      expect((await owner.data(update, { bio: null })).updateAuthor).toEqual({ name: 'B', bio: null });
      expect(await refusal('updateAuthor(id: 1, data: { name: null }) { id }')).toMatchObject({
        code: 'BAD_USER_INPUT',
        inputPath: ['data', 'name'],
      });
    });

    test('is named by its composite key', async () => {
      await write(
        'createBook(data: { id: 1, title: "B", chapters: { create: [{ number: 1 }, { number: 2 }] } }) { id }',
      );
      await write('updateChapter(bookId: 1, number: 2, data: { title: "Two" }) { title }');
      await write('deleteChapter(bookId: 1, number: 1) { number }');
      expect(await all('chapters', 'number title')).toEqual([{ number: 2, title: 'Two' }]);
    });

    test('is answered with relations, fragments and computed fields, even when it is deleted with them', async () => {
      const shown = '{ ... on Book { shout } chapters { totalCount } }';
      const book = { shout: 'B', chapters: { totalCount: 1 } };
      expect(
        await write(`createBook(data: { id: 1, title: "b", chapters: { create: { number: 1 } } }) ${shown}`),
      ).toEqual(book);
      const data = await owner.data(
        `mutation { deleteBook(id: 1) ${shown} createBook(data: { id: 1, title: "b" }) ${shown} }`,
      );
      expect(data).toEqual({ deleteBook: book, createBook: { ...book, chapters: { totalCount: 0 } } });
    });

    test.each(['updateBook(id: 9, data: { title: "x" })', 'updateBook(id: 9, data: {})', 'deleteBook(id: 9)'])(
      'that is absent makes %s NOT_FOUND',
      async (field) => {
        expect(await refusal(`${field} { id }`)).toMatchObject({ code: 'NOT_FOUND', message: 'No Book has id 9.' });
      },
    );

    test.each([
      ['createAuthor(data: { email: "a@x" })', 'email'],
      ['createBook(data: { id: 1, title: "x" })', 'id'],
      ['createBook(data: { title: "x", sequelId: 1, authorId: 9 })', 'authorId'],
      ['createBooks(data: [{ title: "x", authorId: 1 }, { title: "x", sequelId: 9 }])', 'sequelId'],
      ['updateBook(id: 1, data: { authorId: 9 })', 'authorId'],
      ['updateBooks(where: { id: { gt: 0 } }, data: { authorId: 9 })', 'authorId'],
    ])('in conflict makes %s name the field', async (field, name) => {
      await write('createAuthor(data: { id: 1, email: "a@x", books: { create: { id: 1, title: "B" } } }) { id }');
      expect(await refusal(`${field} { __typename }`)).toMatchObject({
        code: 'CONFLICT',
        field: name,
        message: expect.stringContaining(name),
      });
    });
  });

  describe('a batch', () => {
    test('comes back in input order, whichever fields each row gives', async () => {
      const data = range(1200, (i) => ({
        title: `t${i}`,
        ...(i % 3 === 0 && { pages: 7 }),
        ...(i % 5 === 0 && { id: 20_000 - i }),
      }));
      const { count, nodes } = (await owner.data(CREATE_BOOKS, { data })).createBooks;
      expect(count).toBe(1200);
      expect(nodes).toMatchObject(data.map(({ id, title }) => ({ title, ...(id && { id }) })));
    });

    test('takes as many statements for 40 nested rows as for 2', async () => {
      await write('createGenre(data: { name: "old" }) { name }');
      const statements = async (length) => {
        const data = range(length, (i) => ({
          title: `t${i}`,
          author: { create: { email: `${length}.${i}@x` } },
          chapters: { create: [{ number: 1 }, { number: 2 }] },
          genres: { create: [{ name: `${length}.${i}` }], connect: [{ name: 'old' }] },
        }));
        const shown = 'nodes { author { email } genres { nodes { name } } chapters { totalCount } }';
        const query = `mutation ($data: [BookCreateInput!]!) { createBooks(data: $data) { ${shown} } }`;
        const answer = await traced(owner, query, { data });
        expect(answer.data.createBooks.nodes).toEqual(
          range(length, (i) => ({
            author: { email: `${length}.${i}@x` },
            genres: { nodes: [{ name: `${length}.${i}` }, { name: 'old' }] },
            chapters: { totalCount: 2 },
          })),
        );
        return answer.sql.length;
      };
      expect(await statements(40)).toBe(await statements(2));
    });

    test('stores nothing if its last row fails', async () => {
      const data = [...range(1200, () => ({ title: 't' })), { title: 'orphan', authorId: 9 }];
      expect(await owner(CREATE_BOOKS, { data })).toMatchObject({ code: 'CONFLICT', data: null });
      expect(await all('books', 'id')).toEqual([]);
    });

    test('may be empty, and may point at its own rows', async () => {
      expect((await owner.data(CREATE_BOOKS, { data: [] })).createBooks).toEqual({ count: 0, nodes: [] });
      await write('createBooks(data: [{ id: 1, title: "a", sequelId: 2 }, { id: 2, title: "b" }]) { count }');
      expect(await all('books', 'sequel { title }')).toEqual([{ sequel: { title: 'b' } }, { sequel: null }]);
    });

    test('over the limit, nested rows included, is refused before any statement', async () => {
      const data = range(3, () => ({ title: 't', chapters: { create: range(2000, (number) => ({ number })) } }));
      const answer = await owner(CREATE_BOOKS, { data }, { 'rowhouse-trace': 'sql' });
      expect(answer).toMatchObject({ status: 400, code: 'LIMIT_EXCEEDED' });
      expect(answer.errors[0].message).toContain('5000');
      expect(answer.extensions?.sql ?? []).toEqual([]);
    });
  });

  describe('explicit ids', () => {
    test('do not break the ids that are generated later', async () => {
      const { id } = await write('createBook(data: { title: "a" }) { id }');
      await write(`createBooks(data: [{ id: ${id + 2}, title: "b" }, { id: ${id + 1}, title: "c" }]) { count }`);
      expect(await write('createBook(data: { title: "d" }) { id }')).toEqual({ id: id + 3 });
      await write(`upsertAuthor(data: { email: "a@x", books: { create: { id: ${id + 4}, title: "e" } } }) { id }`);
      await write('createBook(data: { id: -1, title: "low" }) { id }');
      expect(await write('createBook(data: { title: "f" }) { id }')).toEqual({ id: id + 5 });
    });

    test('in a new tenant are passed by its first generated id', async () => {
      const fresh = await app.register('fresh');
      const data = [{ title: 'generated' }, { id: 1, title: 'one' }, { id: 2, title: 'two' }];
      expect((await fresh.data(CREATE_BOOKS, { data })).createBooks.nodes.map(({ id }) => id)).toEqual([3, 1, 2]);
    });

    test("from the app's own code are passed too", async () => {
      const { id } = await app.rowhouse.withTenant('acme', async ({ db }) => {
        const first = await db.profile.create({ data: { site: 'a' } });
        await db.profile.createMany({ data: [{ id: first.id + 1, site: 'b' }] });
        return db.profile.create({ data: { id: first.id + 2, site: 'c' } });
      });
      expect(await write('createProfile(data: { site: "d" }) { id }')).toEqual({ id: id + 1 });
    });

    test('cannot be used by a restricted role to exhaust the sequence', async () => {
      const writer = await owner.as('writer');
      expect((await writer('mutation { createBook(data: { id: 2147483647, title: "x" }) { id } }')).code).toBe(
        'FORBIDDEN',
      );
      await writer.data('mutation { createBook(data: { id: 7, title: "x" }) { id } }');
    });
  });

  describe('an upsert', () => {
    test('creates, then updates only what it is given, by the id or else a unique field', async () => {
      const { id } = await write('upsertAuthor(data: { email: "a@x", name: "A" }) { id }');
      expect(await write('upsertAuthor(data: { email: "a@x", bio: "b" }) { id name }')).toEqual({ id, name: 'A' });
      await write(`upsertAuthor(data: { id: ${id}, email: "b@x" }) { id }`);
      expect(await all('authors', 'email name bio')).toEqual([{ email: 'b@x', name: 'A', bio: 'b' }]);
    });

    test('of many acts as if row by row, and answers in input order', async () => {
      await write('createAuthor(data: { email: "b", bio: "old" }) { id }');
      const rows = ['a', 'b', 'c', 'a', 'd'].map((email, i) => `{ email: "${email}", name: "n${i}" }`);
      const { count, nodes } = await write(`upsertAuthors(data: [${rows}]) { count nodes { email name } }`);
      expect([count, ...nodes.map(({ email, name }) => email + name)]).toEqual([5, 'an0', 'bn1', 'cn2', 'an3', 'dn4']);
      expect((await all('authors', 'email name')).map(({ email, name }) => email + name)).toEqual([
        'bn1',
        'an3',
        'cn2',
        'dn4',
      ]);
    });

    test('finds its row by a key that a relation supplies', async () => {
      await write('createBook(data: { id: 1, title: "B", chapters: { create: { number: 1 } } }) { id }');
      await write('upsertChapter(data: { book: { connect: { id: 1 } }, number: 1, title: "One" }) { title }');
      expect(await all('chapters', 'title')).toEqual([{ title: 'One' }]);
    });

    test('sent ten times at once succeeds each time, and makes one row', async () => {
      const rows = await Promise.all(range(10, () => write('upsertAuthor(data: { email: "a@x" }) { id }')));
      expect(await all('authors', 'id')).toEqual([rows[0]]);
      expect(new Set(rows.map(({ id }) => id)).size).toBe(1);
    });
  });

  describe('a bulk write', () => {
    beforeEach(() => write('createBooks(data: [{ title: "a" }, { title: "ab" }, { title: "a%" }]) { count }'));

    test('takes the rows that match, in one statement', async () => {
      const { data, sql } = await traced(
        owner,
        `mutation {
          updateBooks(where: { title: { contains: "%" } }, data: { pages: 5 }) { count }
          deleteBooks(where: { pages: { gt: 5 } }) { count }
        }`,
      );
      expect(data).toEqual({ updateBooks: { count: 1 }, deleteBooks: { count: 2 } });
      expect(sql).toHaveLength(2);
      expect(await all('books', 'title pages')).toEqual([{ title: 'a%', pages: 5 }]);
    });

    test.each([
      '{}',
      '{ id: { equals: $unset } }',
      '{ AND: [{ id: { equals: $unset } }] }',
      '{ OR: [{ id: { equals: $unset } }] }',
      '{ NOT: { id: { equals: $unset } } }',
      '{ author: { id: { equals: $unset } } }',
      '{ chapters: { none: { number: { equals: $unset } } } }',
    ])('is refused with the empty filter %s', async (where) => {
      const declared = where.includes('$') ? '($unset: Int)' : '';
      for (const field of [`deleteBooks(where: ${where})`, `updateBooks(where: ${where}, data: { pages: 1 })`]) {
        expect((await owner(`mutation ${declared} { ${field} { count } }`)).code).toBe('BAD_USER_INPUT');
      }
      expect(await all('books', 'pages')).toEqual(range(3, () => ({ pages: 100 })));
    });
  });

  describe('nested input', () => {
    beforeEach(() =>
      write(`createAuthor(data: {
        id: 1, email: "a@x", profile: { create: { id: 1, site: "old" } }
        books: { create: [
          { id: 1, title: "A", genres: { create: [{ name: "x" }, { name: "y" }] }, chapters: { create: { number: 1 } } }
          { id: 2, title: "B" }
        ] }
      }) { id }`),
    );

    test('links and unlinks many to many by touching only the link', async () => {
      const before = await all('books', 'updatedAt');
      const { data, sql } = await traced(
        owner,
        `mutation {
          a: updateBook(id: 1, data: { genres: { disconnect: [{ name: "x" }], connect: [{ name: "y" }] } }) { id }
          b: updateGenre(name: "y", data: { books: { connect: [{ id: 2 }, { id: 2 }] } }) { books { totalCount } }
        }`,
      );
      expect(data.b.books.totalCount).toBe(2);
      expect(sql.filter((text) => !text.startsWith('SELECT') && !text.includes('"_BookToGenre"'))).toEqual([]);
      expect(await all('books', 'updatedAt')).toEqual(before);
      expect(await all('genres', 'books { totalCount }')).toEqual([
        { books: { totalCount: 0 } },
        { books: { totalCount: 2 } },
      ]);
    });

    test('moves a foreign key from either side, and deletes no row', async () => {
      await write('createAuthor(data: { id: 2, email: "b@x", books: { connect: [{ id: 1 }] } }) { id }');
      await write('updateAuthor(id: 1, data: { books: { disconnect: [{ id: 1 }, { id: 2 }] } }) { id }');
      expect(await all('books', 'authorId')).toEqual([{ authorId: 2 }, { authorId: null }]);
      await write('updateBook(id: 1, data: { author: { disconnect: true } }) { id }');
      await write('updateBook(id: 2, data: { author: { connect: { email: "b@x" } } }) { id }');
      expect(await all('books', 'authorId')).toEqual([{ authorId: null }, { authorId: 2 }]);
    });

    test('replaces the row of a one-to-one relation, and refuses to take one that is in use', async () => {
      await write('updateAuthor(id: 1, data: { profile: { create: { id: 2, site: "new" } } }) { id }');
      expect(await all('profiles', 'authorId')).toEqual([{ authorId: null }, { authorId: 1 }]);
      await write('updateAuthor(id: 1, data: { profile: { connect: { id: 1 } } }) { id }');
      expect(await all('profiles', 'authorId')).toEqual([{ authorId: 1 }, { authorId: null }]);
      expect((await refusal('updateProfile(id: 2, data: { author: { connect: { id: 1 } } }) { id }')).code).toBe(
        'CONFLICT',
      );
      await write('updateAuthor(id: 1, data: { profile: null }) { id }');
      expect(await all('profiles', 'authorId')).toEqual([{ authorId: null }, { authorId: null }]);
    });

    test.each([
      [
        'genres: { connect: [{ name: "x" }, { name: "z" }] }',
        'NOT_FOUND',
        'data.genres.connect[1]: No Genre has name "z".',
      ],
      ['author: { connect: {} }', 'BAD_USER_INPUT', 'data.author.connect: Name one Author, by "id" or "email".'],
      ['author: { connect: { id: 1 }, disconnect: true }', 'BAD_USER_INPUT', 'data.author: Give only one of'],
      ['authorId: 2, author: { connect: { id: 1 } }', 'BAD_USER_INPUT', 'data.authorId: This differs'],
      [
        'chapters: { disconnect: [{ bookId: 1, number: 1 }] }',
        'BAD_USER_INPUT',
        'data.chapters: Each Chapter needs its Book.',
      ],
      ['genres: null', 'BAD_USER_INPUT', 'data.genres: A list of rows cannot be null.'],
    ])('%s is refused with its place, and changes nothing', async (data, code, message) => {
      const error = await refusal(`updateBook(id: 1, data: { title: "changed", ${data} }) { id }`);
      expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
      expect(await all('books', 'title')).toEqual([{ title: 'A' }, { title: 'B' }]);
    });

    test('must give a required foreign key one way or the other', async () => {
      expect((await refusal('createChapter(data: { number: 2 }) { number }')).message).toBe(
        'data.bookId: A new Chapter needs "bookId" or "book".',
      );
    });
  });

  describe("the app's configuration", () => {
    test.each([
      ['createBook(data: { title: "x", pages: 0 })', ['data', 'pages'], 'Cannot create'],
      ['updateBooks(where: { id: { gt: 0 } }, data: { pages: 0 })', ['data', 'pages'], 'Cannot update'],
      ['upsertBooks(data: [{ title: "x" }, { id: 1, title: "x", pages: 0 }])', ['data', 1, 'pages'], 'Cannot update'],
      [
        'createAuthor(data: { email: "a", books: { create: { title: "x", pages: 1, chapters: { create: [{ number: 1 }, { number: 2 }] } } } })',
        ['data', 'books', 'create', 0, 'chapters', 'create', 1, 'number'],
        'data.books.create[0].chapters.create[1].number: Too many chapters.',
      ],
    ])('validates %s, with the path in the error', async (field, inputPath, message) => {
      await write('createBook(data: { id: 1, title: "A" }) { id }');
      expect(await refusal(`${field} { __typename }`)).toMatchObject({
        code: 'BAD_USER_INPUT',
        inputPath,
        message: expect.stringContaining(message),
      });
      expect(await all('books', 'pages')).toEqual([{ pages: 100 }]);
    });

    test('keeps a read-only field out of every input', () => {
      const fieldsOf = (name) => Object.keys(app.runtime.api.schema.getType(name).getFields());
      expect(fieldsOf('Book')).toContain('loans');
      expect([...fieldsOf('BookCreateInput'), ...fieldsOf('BookUpdateInput')]).not.toContain('loans');
    });

    test('makes a model append-only, also through relations and cascades', async () => {
      const mutations = Object.keys(app.runtime.api.schema.getMutationType().getFields());
      expect(mutations.filter((name) => /Entr/.test(name))).toEqual(['createEntry', 'createEntries']);
      await write(
        'createAuthors(data: [{ id: 1, email: "a", entries: { create: { id: "e", text: "t" } } }, { id: 2, email: "b" }]) { count }',
      );
      for (const field of [
        'updateAuthor(id: 1, data: { entries: { disconnect: [{ id: "e" }] } })',
        'updateAuthor(id: 2, data: { entries: { connect: [{ id: "e" }] } })',
        'deleteAuthor(id: 1)',
      ]) {
        expect((await refusal(`${field} { id }`)).code).toBe('FORBIDDEN');
      }
      await write('deleteAuthor(id: 2) { id }');
      expect(await all('entries', 'authorId')).toEqual([{ authorId: 1 }]);
    });

    test('lets a role create rows that it may not read, as long as it does not ask to see them', async () => {
      const dropBox = await owner.as('dropBox');
      await dropBox.data(
        'mutation { createEntry(data: { text: "a" }) { __typename } createEntries(data: [{ text: "a" }]) { count } }',
      );
      for (const field of [
        'createEntry(data: { text: "b" }) { id }',
        'createEntries(data: [{ text: "b" }]) { nodes { id } }',
      ]) {
        expect(await dropBox(`mutation { ${field} }`)).toMatchObject({ code: 'FORBIDDEN', data: null });
      }
      expect(await all('entries', 'text')).toEqual([{ text: 'a' }, { text: 'a' }]);
    });
  });
});
