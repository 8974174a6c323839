import { makeApp } from '../support/apps.js';
import { startApp } from '../support/server.js';

const schema = `
  model Entry {
    id       Int       @id
    at       DateTime  @map("at?")
    until    DateTime?
    parentId Int?
    parent   Entry?    @relation("tree", fields: [parentId], references: [id])
    children Entry[]   @relation("tree")

    @@index([at])
    @@map("entries")
  }

  model Reading {
    sensor Int
    at     DateTime
    value  Int

    @@id([sensor, at])
  }
`;

const hour = (n) => new Date(Date.UTC(2024, 5, 1, n));
/** Entry n is at n o'clock, and the stored values are in no such order. */
const ROWS = `
  (1, '2024-06-01T10:00:00.000+09:00', ${+hour(9)}, NULL),
  (2, '2024-06-01T02:00:00.000+00:00', '2024-06-01 01:00:00', 5),
  (3, '2024-06-01 03:00:00', NULL, 4),
  (4, ${+hour(4)}, '2024-06-01T09:00:00Z', 1),
  (5, '2024-05-31T22:00:00-07', NULL, 2)`;
const idsOf = (rows) => rows.map(({ id }) => id);

describe('times that SQLite holds in several forms, through db', () => {
  let app, run;
  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), engine: 'sqlite' });
    await app.register('acme');
    const record = await app.fleet.catalog.directory.bySlug('acme');
    run = (work) => app.fleet.runAsSystem(record, (_context, { db }) => work(db));
  });
  afterAll(() => app.stop());
  beforeEach(() =>
    run(async (db) => {
      await db.entry.deleteMany();
      await db.$executeRawUnsafe(`INSERT INTO entries VALUES ${ROWS}`);
    }),
  );

  test('are read as their instants', async () => {
    const rows = await run((db) => db.entry.findMany({ orderBy: { id: 'asc' } }));
    expect(rows.map(({ at }) => +at)).toEqual([1, 2, 3, 4, 5].map((n) => +hour(n)));
  });

  test.each([
    [{ at: hour(4) }, [4]],
    [{ at: { not: hour(3) } }, [1, 2, 4, 5]],
    [{ at: { gt: hour(1), lte: '2024-06-01T06:00:00+02:00' }, id: { not: 2 } }, [3, 4]],
    [{ at: { in: [hour(1), hour(4)] }, id: { in: [1, 2, 4] } }, [1, 4]],
    [{ until: { notIn: [hour(1)] } }, [1, 4]],
    [{ NOT: { at: { lt: hour(3) } } }, [3, 4, 5]],
    [{ parent: { at: { gte: hour(4) } } }, [2, 3]],
    [{ children: { some: { at: hour(3) } } }, [4]],
  ])('are filtered by %j', async (where, ids) => {
    expect(idsOf(await run((db) => db.entry.findMany({ where, orderBy: { id: 'asc' } })))).toEqual(ids);
  });

  test.each([
    [{ orderBy: { at: 'asc' } }, [1, 2, 3, 4, 5]],
    [{ orderBy: { at: 'desc' }, take: 2, skip: 1 }, [4, 3]],
    [{ orderBy: { at: 'desc' }, take: 2, where: { parent: { at: { gt: hour(2) } } } }, [3, 2]],
    [{ orderBy: [{ until: { sort: 'asc', nulls: 'last' } }, { id: 'desc' }], take: 4 }, [2, 4, 1, 5]],
    [{ orderBy: { parent: { at: 'asc' } } }, [1, 4, 5, 3, 2]],
    [{ orderBy: { at: 'asc' }, cursor: { id: 3 }, take: 2 }, [3, 4]],
    [{ orderBy: [{ at: 'desc' }, { id: 'asc' }], cursor: { id: 4 }, skip: 1, take: 2 }, [3, 2]],
    [{ orderBy: { id: 'asc' }, distinct: ['until'] }, [1, 2, 3]],
  ])('are listed by %j', async (args, ids) => {
    expect(idsOf(await run((db) => db.entry.findMany(args)))).toEqual(ids);
  });

  test('are compared with each other', () =>
    run(async (db) => {
      expect(idsOf(await db.entry.findMany({ where: { at: { gt: db.entry.fields.until } } }))).toEqual([2]);
    }));

  test('are aggregated and grouped', () =>
    run(async (db) => {
      const { _min, _max } = await db.entry.aggregate({ _min: { at: true }, _max: { at: true } });
      expect([+_min.at, +_max.at]).toEqual([+hour(1), +hour(5)]);
      const groups = await db.entry.groupBy({
        by: ['until'],
        _count: true,
        _max: { at: true },
        having: { at: { _max: { lt: hour(5) } } },
        orderBy: { _max: { at: 'desc' } },
      });
      expect(groups.map(({ until, _count, _max }) => [+until, _count, +_max.at])).toEqual([
        [+hour(9), 2, +hour(4)],
        [+hour(1), 1, +hour(2)],
      ]);
    }));

  test('choose the rows of a write, which leaves them as they are stored', () =>
    run(async (db) => {
      expect(await db.entry.updateMany({ where: { at: { gte: hour(4) } }, data: { until: hour(7) } })).toEqual({
        count: 2,
      });
      expect(await db.entry.deleteMany({ where: { at: { lt: hour(4) } } })).toEqual({ count: 3 });
      expect(await db.$queryRaw`SELECT typeof("at?") AS form FROM entries ORDER BY id`).toEqual([
        { form: 'integer' },
        { form: 'text' },
      ]);
    }));

  test('name a row when they are in its key', () =>
    run(async (db) => {
      await db.$executeRawUnsafe(`INSERT INTO Reading SELECT 1, "at?", id FROM entries`);
      const key = (n) => ({ sensor_at: { sensor: 1, at: hour(n) } });
      const found = await Promise.all([1, 3, 4].map((n) => db.reading.findUnique({ where: key(n) })));
      expect(found.map((row) => row?.value)).toEqual([1, 3, 4]);
      expect((await db.reading.update({ where: key(4), data: { value: 40 } })).value).toBe(40);
      const page = await db.reading.findMany({ cursor: key(3), take: 2 });
      expect(page.map(({ value }) => value)).toEqual([3, 40]);
    }));

  test('are met by an upsert, which adds no second row for the instant', () =>
    run(async (db) => {
      await db.$executeRawUnsafe(`INSERT INTO Reading SELECT 2, "at?", id FROM entries`);
      for (const n of [1, 2, 3, 4, 6]) {
        const key = { sensor: 2, at: hour(n) };
        await db.reading.upsert({ where: { sensor_at: key }, create: { ...key, value: 0 }, update: { value: 10 * n } });
      }
      const rows = await db.reading.findMany({ where: { sensor: 2 }, orderBy: { at: 'asc' } });
      expect(rows.map(({ value }) => value)).toEqual([10, 20, 30, 40, 5, 0]);
    }));

  test('are compared as they are stored in raw SQL, even if it looks like Prisma’s', async () => {
    const sql = 'SELECT `id` FROM `main`.`entries` WHERE `main`.`entries`.`at?` < ? ORDER BY `id`';
    expect(idsOf(await run((db) => db.$queryRawUnsafe(sql, hour(0))))).toEqual([3, 4, 5]);
  });
});
