import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';

const schema = `
  model Author {
    id    Int     @id
    name  String
    bio   String?
    books Book[]
  }

  model Book {
    id       Int    @id
    title    String
    year     Int?
    details  Json?
    authorId Int
    author   Author @relation(fields: [authorId], references: [id])
  }
`;

const config = {
  typeDefs: 'extend type Query { prolific: [Author!]!, authorNames(ids: [Int!]!): [String]! }',
  resolvers: {
    Query: {
      prolific: (_, __, { db }) => db.author.findMany({ orderBy: { id: 'asc' } }),
      authorNames: (_, { ids }, { loaders }) => ids.map(async (id) => (await loaders.author.load(id))?.name),
    },
  },
  models: {
    Book: {
      filters: { dated: { type: 'Boolean', where: (dated) => ({ year: dated ? { not: null } : null }) } },
      computed: {
        label: { type: 'String!', needs: ['title', 'year'], resolve: ({ title, year }) => `${title} (${year})` },
      },
    },
  },
};

const range = (length) => Array.from({ length }, (_, i) => i + 1);
const book = (id) => ({
  id,
  title: `Book ${id}`,
  year: id % 4 === 0 ? null : 2000 + (id % 3),
  authorId: 1 + (id % 10),
});
const ids = ({ nodes }) => nodes.map(({ id }) => id);

describe.each(engines)('reads on %s', (engine) => {
  let app;
  let client;
  let withDb;
  /** The statements that each request ran. */
  let statements;

  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), config, engine });
    client = await app.register('acme');
    const record = await app.fleet.catalog.directory.bySlug('acme');
    withDb = (work) => app.fleet.runAsSystem(record, ({ db }) => work(db));
    await withDb((db) => db.author.createMany({ data: range(10).map((id) => ({ id, name: `Author ${id}` })) }));

    const { databases } = app.fleet;
    const open = databases.session.bind(databases);
    databases.session = (placement) =>
      Object.assign(open(placement), { onStatement: ({ sql }) => statements.push(sql) });
  });
  beforeEach(async () => {
    statements = [];
    await withDb((db) => db.$transaction([db.book.deleteMany(), db.book.createMany({ data: range(50).map(book) })]));
    statements = [];
  });
  afterAll(() => app.stop());

  test('a nested read with filters, pages and counts is one statement, whose values are parameters', async () => {
    const { authors } = await client.data(`{
      authors(where: { name: { startsWith: "Author" } }, first: 3) {
        totalCount
        nodes { books(first: 2, orderBy: [{ id: desc }]) { totalCount nodes { id author { id } } } }
      }
    }`);
    expect(authors.totalCount).toBe(10);
    expect(authors.nodes.map(({ books }) => [books.totalCount, ...ids(books)])).toEqual([
      [5, 50, 40],
      [5, 41, 31],
      [5, 42, 32],
    ]);
    expect(statements).toHaveLength(1);
    expect(statements[0]).not.toMatch(/'Author|"bio"|"title"/);
  });

  test('a computed field reads the columns that it needs, and no others', async () => {
    expect(await client.data('{ book(id: 1) { label } }')).toEqual({ book: { label: 'Book 1 (2001)' } });
    expect(statements).toHaveLength(1);
    expect(statements[0]).not.toMatch(/details|authorId/);
  });

  test('a named filter combines with the others, also under a relation and NOT', async () => {
    const { books, authors } = await client.data(`{
      books(where: { NOT: [{ dated: true }], id: { lt: 10 } }) { nodes { id } }
      authors(where: { books: { every: { dated: true } } }) { nodes { id } }
    }`);
    expect(ids(books)).toEqual([4, 8]);
    expect(ids(authors)).toEqual([2, 4, 6, 8, 10]);
  });

  test("rows from an app's resolver get each relation in one statement", async () => {
    const { prolific } = await client.data('{ prolific { name books(first: 1) { nodes { id } } } }');
    expect(prolific.map(({ name, books }) => [name, ...ids(books)])).toEqual(
      range(10).map((id) => [`Author ${id}`, id - 1 || 10]),
    );
    expect(statements).toHaveLength(2);
  });

  test('loaders batch, and keep the order of their keys', async () => {
    expect(await client.data('{ authorNames(ids: [3, 99, 1, 3]) }')).toEqual({
      authorNames: ['Author 3', null, 'Author 1', 'Author 3'],
    });
    expect(statements).toHaveLength(1);
  });

  test('a read with a JSON filter is still one statement', async () => {
    const details = { tags: ['50%', 'x'], shelf: { row: 2 } };
    await withDb((db) => db.book.updateMany({ where: { id: { lte: 30 } }, data: { details } }));
    statements = [];
    const find = async (filter) => {
      const query = `{ books(first: 50, where: { details: ${filter} }) { nodes { author { books { nodes { id } } } } } }`;
      return (await client.data(query)).books.nodes.length;
    };
    expect(await find('{ path: ["shelf", "row"], equals: 2 }')).toBe(30);
    expect(statements).toHaveLength(1);
    expect(await find('{ path: ["tags", "0"], string_contains: "0%" }')).toBe(30);
    expect(await find('{ path: ["tags", "1"], string_contains: "%" }')).toBe(0);
    expect(await find('{ equals: null }')).toBe(20);
  });

  test('paging over ties and nulls repeats and skips no row while others come and go', async () => {
    const query = `query ($after: String) {
      books(first: 7, after: $after, orderBy: [{ year: desc }]) { nodes { id } pageInfo { hasNextPage endCursor } }
    }`;
    const seen = [];
    for (let page = { hasNextPage: true }, extra = 100; page.hasNextPage; extra++) {
      const { books } = await client.data(query, { after: page.endCursor });
      seen.push(...ids(books));
      page = books.pageInfo;
      await withDb((db) =>
        db.$transaction([db.book.delete({ where: { id: seen.at(-1) } }), db.book.create({ data: book(extra) })]),
      );
    }
    expect(seen.filter((id) => id <= 50).sort((a, b) => a - b)).toEqual(range(50));
    expect(new Set(seen).size).toBe(seen.length);
  });

  test('a page holds 20 rows unless asked, in key order, and an absent row is null', async () => {
    const data = await client.data(
      '{ books { nodes { id } } last: books(page: 3) { nodes { id } } book(id: 999) { id } }',
    );
    expect([ids(data.books), ids(data.last), data.book]).toEqual([range(20), range(50).slice(40), null]);
  });

  test.each([
    ['first: 1, last: 1', 'not both'],
    ['first: -1', 'cannot hold -1'],
    ['page: 0', 'counts from 1'],
    ['page: 1, first: 5', 'do not go with'],
    ['after: "nonsense"', 'not a cursor'],
    ['orderBy: [{ id: asc, year: asc }]', 'takes one field'],
    ['where: { year: { lt: null } }', 'not null'],
    ['where: { title: { contains: "a\\u0000" } }', 'NUL'],
    ['where: { title: { equals: "\\u0000" } }', 'NUL'],
  ])('books(%s) is bad input', async (args, message) => {
    const { errors, code } = await client(`{ books(${args}) { totalCount } }`);
    expect([code, errors[0].message]).toEqual(['BAD_USER_INPUT', expect.stringContaining(message)]);
    expect(statements).toEqual([]);
  });

  test('a cursor is refused in another order', async () => {
    const { books } = await client.data('{ books { pageInfo { endCursor } } }');
    const answer = await client(
      `{ books(orderBy: [{ id: desc }], after: "${books.pageInfo.endCursor}") { totalCount } }`,
    );
    expect(answer.code).toBe('BAD_USER_INPUT');
  });

  const nest = (open, core, close, times) => open.repeat(times) + core + close.repeat(times);
  const wide = 'authors(first: $n) { nodes { books(first: $n) { nodes { id } } } }';

  test.each([
    ['page', '{ books(first: 1001) { totalCount } }', {}, 1000],
    ['page in a variable', 'query ($n: Int) { books(last: $n) { totalCount } }', { n: 1001 }, 1000],
    ['cost', `query ($n: Int) { ${wide} }`, { n: 1000 }, 250_000],
    ['cost by a default value', `query ($n: Int = 1000) { ${wide} }`, {}, 250_000],
    ['cost in a fragment', `query ($n: Int) { ...Wide } fragment Wide on Query { ${wide} }`, { n: 600 }, 250_000],
    ['depth', `{ book(id: 1) { ${nest('author { books(first: 1) { nodes { ', 'id', ' } } }', 7)} } }`, {}, 20],
    ['aliases', `{ ${range(201).map((i) => `a${i}: __typename`)} }`, {}, 200],
    ['filter nesting', `{ books(where: ${nest('{ NOT: ', '{}', ' }', 17)}) { totalCount } }`, {}, 16],
    [
      'filter nesting in a variable',
      'query ($w: BookWhereInput) { books(where: $w) { totalCount } }',
      { w: JSON.parse(nest('{"NOT":', '{}', '}', 17)) },
      16,
    ],
    ['list', 'query ($in: [Int!]) { books(where: { id: { in: $in } }) { totalCount } }', { in: range(50_001) }, 50_000],
    ['tokens', `{ books(where: { id: { in: [${range(50_001)}] } }) { totalCount } }`, {}, 50_000],
  ])('the limit on %s refuses before the database is touched', async (_, query, variables, limit) => {
    const { status, code, errors } = await client(query, variables);
    expect([status, code, errors[0].message]).toEqual([400, 'LIMIT_EXCEEDED', expect.stringContaining(String(limit))]);
    expect(statements).toEqual([]);
  });

  test('the limits sit above 1,000 rows with 30 under each, and a list of 50,000 values', async () => {
    const { authors } = await client.data(
      `query ($in: [Int!]) {
        authors(first: 1000, where: { id: { in: $in } }) { nodes { books(first: 30) { nodes { author { id } } } } }
      }`,
      { in: range(50_000) },
    );
    expect(authors.nodes.flatMap(({ books }) => books.nodes)).toHaveLength(50);
  });
});
