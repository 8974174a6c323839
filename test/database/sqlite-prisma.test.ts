import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';

const schema = `
  model Item {
    id     Int      @id @default(autoincrement())
    name   String   @default("") @map("name?")
    price  Decimal?
    detail Json?
    at     DateTime @default(now())
  }
`;

describe.each(engines)('through Prisma on %s', (engine) => {
  let app, run, api;
  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), engine });
    api = await app.register('acme');
    const record = await app.fleet.catalog.directory.bySlug('acme');
    run = (work) => app.fleet.runAsSystem(record, (_context, session) => work(session));
  });
  afterAll(() => app.stop());
  afterEach(() => run(({ db }) => db.item.deleteMany()));

  const store = (price) => run(({ db }) => db.item.create({ data: { price } }));

  test('a text filter on JSON matches literally, with a path or without', async () => {
    const data = [{ a: '5%' }, { a: '50' }, '5%', '50'].map((detail) => ({ detail }));
    await run(({ db }) => db.item.createMany({ data }));
    const find = async (filter) =>
      (await api.data(`{ items(where: { detail: ${filter} }) { nodes { detail } } }`)).items.nodes;
    expect(await find('{ path: ["a"], string_contains: "%" }')).toEqual([{ detail: { a: '5%' } }]);
    expect(await find('{ string_starts_with: "5%" }')).toEqual([{ detail: '5%' }]);
  });

  test('decimals come back as they were given, and are added exactly', async () => {
    for (const price of ['0.1', '-123456789.012345', '9007199254740993', '1234567890123456700', '0.000000123']) {
      expect((await store(price)).price.toFixed()).toBe(price);
      expect(
        (await api.data(`{ items(where: { price: { equals: "${price}" } }) { nodes { price } } }`)).items.nodes,
      ).toEqual([{ price }]);
    }
    const { id } = await store('0.1');
    const change = async (price) =>
      (await run(({ db }) => db.item.update({ where: { id }, data: { name: 'x', price } }))).price.toFixed();
    expect(await change({ increment: '0.2' })).toBe('0.3');
    expect(await change({ multiply: 3 })).toBe('0.9');
    expect(await change({ decrement: '0.8' })).toBe('0.1');
    expect(await change({ multiply: 70 })).toBe('7');
    expect(await change({ divide: 2 })).toBe('3.5');
    const upsert = { where: { id }, create: { id }, update: { price: { decrement: '3.2' } } };
    expect((await run(({ db }) => db.item.upsert(upsert))).price.toFixed()).toBe('0.3');
  });

  if (engine !== 'sqlite') return;

  test('a decimal that would be rounded is refused, but may be compared with', async () => {
    const long = '0.12345678901234567890123';
    const answer = await api(`mutation { createItem(data: { price: "${long}" }) { id } }`);
    expect([answer.code, answer.errors[0].message]).toEqual(['BAD_USER_INPUT', expect.stringMatching(/exactly/)]);
    const { id } = await store('1e20');
    await expect(
      run(({ db }) => db.item.update({ where: { id }, data: { price: { increment: '0.5' } } })),
    ).rejects.toThrow(/exactly/);
    expect(await run(({ db }) => db.item.count({ where: { price: { gt: long } } }))).toBe(1);
  });

  test('CURRENT_TIMESTAMP is read as UTC', async () => {
    await run(async ({ db }) => {
      await db.$executeRaw`INSERT INTO "Item" ("at") VALUES ('2030-01-31 09:30:00')`;
      const [[raw], row] = [await db.$queryRaw`SELECT "at" FROM "Item"`, await db.item.findFirst()];
      expect([raw.at.toISOString(), row.at.toISOString()]).toEqual(Array(2).fill('2030-01-31T09:30:00.000Z'));
    });
  });

  test('a raw query cannot attach another file', async () => {
    await expect(run(({ db }) => db.$executeRawUnsafe(`ATTACH ':memory:' AS other`))).rejects.toThrow(/ATTACH/);
  });
});
