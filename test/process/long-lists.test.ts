import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';

const schema = `
  model Shelf {
    id    Int    @id
    row   Int
    seen  Int    @default(0)
    books Book[]

    @@unique([row, id])
  }

  model Book {
    id      Int   @id
    row     Int
    shelfId Int
    code    Int
    shelf   Shelf @relation(fields: [row, shelfId], references: [row, id], onDelete: Cascade)

    @@index([row, shelfId])
  }

  model Clerk {
    id     Int     @id
    seen   Int     @default(0)
    bossId Int?
    boss   Clerk?  @relation("staff", fields: [bossId], references: [id])
    staff  Clerk[] @relation("staff")
  }
`;

const SHELVES = 1300;
const LIMITS = { sqlite: 32_000, postgresql: 65_000 };
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const idsOf = (rows) => rows.map(({ id }) => id);

describe.each(engines)('long lists through db on %s', (engine) => {
  const longest = range(101, 100 + LIMITS[engine]);
  // Its repeats fall into another statement than their first mentions.
  const tooLong = [...range(101, 1000 + LIMITS[engine]), 101, 102, 1];
  let app, run;
  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), engine });
    await app.register('acme');
    const record = await app.fleet.catalog.directory.bySlug('acme');
    run = (work) => app.fleet.runAsSystem(record, (_context, { db }) => work(db));
  });
  afterAll(() => app.stop());

  const fill = (count) =>
    run(async (db) => {
      await db.shelf.deleteMany();
      await db.$executeRawUnsafe(`
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
        INSERT INTO "Shelf" ("id", "row") SELECT i, i % 2 FROM n`);
      await db.$executeRaw`INSERT INTO "Book" ("id", "row", "shelfId", "code") SELECT "id", "row", "id", "id" FROM "Shelf"`;
    });
  beforeEach(() => fill(SHELVES));

  test('the longest list stays in one statement', () =>
    run(async (db) => {
      const page = await db.shelf.findMany({ where: { id: { in: longest } }, orderBy: { id: 'desc' }, take: 2 });
      expect(idsOf(page)).toEqual([1300, 1299]);
      expect(await db.shelf.deleteMany({ where: { books: { none: { code: { in: longest } } } } })).toEqual({
        count: 100,
      });
    }));

  test('a longer list is refused wherever splitting it would change the answer', () =>
    run(async (db) => {
      const id = { in: tooLong };
      for (const call of [
        db.shelf.deleteMany({ where: { books: { none: { id } } } }),
        db.shelf.deleteMany({ where: { NOT: { id } } }),
        db.shelf.deleteMany({ where: { id: { notIn: tooLong } } }),
        db.shelf.deleteMany({ where: { id, books: { some: {} } } }),
        db.shelf.deleteMany({ where: { id }, limit: 1 }),
        db.shelf.updateMany({ where: { OR: [{ id }, { row: 1 }] }, data: { seen: 1 } }),
        db.shelf.updateMany({ where: { seen: id }, data: { seen: { increment: 1 } } }),
        db.shelf.update({ where: { id: 2 }, data: { books: { deleteMany: { NOT: { id } } } } }),
        db.shelf.findMany({ where: { id }, orderBy: { id: 'desc' } }),
        db.shelf.findMany({ include: { books: { where: { NOT: { id } } } } }),
        db.shelf.findUnique({ where: { id: 2 } }).books({ where: { NOT: { id } } }),
        db.shelf.count({ where: { id } }),
      ]) {
        await expect(call).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringMatching(/shorter/) });
      }
      expect([await db.shelf.count({ where: { seen: 0 } }), await db.book.count()]).toEqual([SHELVES, SHELVES]);
    }));

  if (engine !== 'sqlite') return;

  test('a longer list that can be split meets each row once', () =>
    run(async (db) => {
      const where = { AND: [{ id: { in: tooLong } }], row: 1 };
      expect(await db.shelf.findMany({ where })).toHaveLength(601);
      expect(await db.shelf.updateMany({ where, data: { seen: { increment: 1 } } })).toEqual({ count: 601 });
      expect(await db.shelf.deleteMany({ where: { ...where, seen: 1 } })).toEqual({ count: 601 });
    }));

  test('an empty OR beside a longer list still matches no row', () =>
    run(async (db) => {
      expect(await db.shelf.deleteMany({ where: { id: { in: tooLong }, OR: [] } })).toEqual({ count: 0 });
    }));

  test('a relation to itself stops a split write only if it can change what matches', () =>
    run(async (db) => {
      await db.clerk.createMany({ data: [{ id: 101 }, { id: 1, bossId: 101 }] });
      const where = { id: { in: tooLong } };
      for (const call of [
        db.clerk.deleteMany({ where: { ...where, bossId: null } }),
        db.clerk.updateMany({ where: { bossId: where.id }, data: { id: { increment: 1 } } }),
      ]) {
        await expect(call).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
      }
      expect(await db.clerk.updateMany({ where, data: { seen: 1 } })).toEqual({ count: 2 });
      expect(await db.clerk.deleteMany({ where })).toEqual({ count: 2 });
    }));

  test('over a thousand rows are found by a compound key', () =>
    run(async (db) => {
      const shelves = await db.shelf.findMany({ include: { books: true }, orderBy: { id: 'asc' } });
      expect(shelves.flatMap(({ books }) => idsOf(books))).toEqual(range(1, SHELVES));
      const found = await Promise.all(
        shelves.map(({ row, id }) => db.shelf.findUnique({ where: { row_id: { row, id } } })),
      );
      expect(idsOf(found)).toEqual(range(1, SHELVES));
    }));

  test('a relation whose compound keys do not fit in a statement is refused', async () => {
    await fill(17_000);
    await expect(run((db) => db.shelf.findMany({ include: { books: true } }))).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/in pages/),
    });
  });
});

test('with relationMode = "prisma", a delete is refused when the keys that Prisma adds would split its list', async () => {
  const datasource = 'datasource db {\n provider = "sqlite"\n relationMode = "prisma"\n}';
  const app = await startApp({
    dir: await makeApp({ schema: datasource + schema.replace(/model Clerk \{[^}]*\}/, '') }),
    engine: 'sqlite',
  });
  try {
    await app.register('acme');
    await app.fleet.runAsSystem(await app.fleet.catalog.directory.bySlug('acme'), async (_context, { db }) => {
      await db.$executeRaw`
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
        INSERT INTO "Shelf" ("id", "row") SELECT i, 0 FROM n`;
      const where = { books: { every: { code: { in: range(1, 31_000) } } } };
      await expect(db.shelf.deleteMany({ where })).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
      expect(await db.shelf.count()).toBe(3000);
    });
  } finally {
    await app.stop();
  }
});
