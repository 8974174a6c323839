import { gate, placements, startLedger } from './ledger-app.js';

describe.each(placements)('tenants on %s', (engine) => {
  let app;
  let tenants;
  beforeAll(async () => {
    app = await startLedger(engine, { ROWHOUSE_MAX_CLIENTS: '3' });
    tenants = [];
    for (const slug of ['ash', 'birch', 'cedar', 'elm', 'fir']) {
      const tenant = await app.addTenant(slug);
      await tenant(({ db }) => db.account.createMany({ data: [1, 2, 3].map((id) => ({ id, name: `${slug} ${id}` })) }));
      tenants.push(Object.assign(tenant, { slug }));
    }
  });
  afterAll(() => app.stop());

  test('findUnique calls of one tick are merged within a request, and never across tenants', async () => {
    const sessions = [...tenants, ...tenants].map(({ record }) => app.databases.session(record));
    const statements = sessions.map(() => 0);
    sessions.forEach((session, i) => (session.onStatement = () => statements[i]++));
    for (let round = 0; round < 20; round++) {
      statements.fill(0);
      const reads = [1, 2, 3].map((id) =>
        Promise.all(sessions.map(({ db }) => db.account.findUnique({ where: { id } }))),
      );
      const names = (await Promise.all(reads)).map((rows) => rows.map(({ name }) => name));
      expect(names).toEqual([1, 2, 3].map((id) => [...tenants, ...tenants].map(({ slug }) => `${slug} ${id}`)));
      expect(statements).toEqual(sessions.map(() => 1));
    }
    await Promise.all(sessions.map((session) => session.close()));
  });

  test("raw queries read the tenant's own tables", async () => {
    const read = (tenant) => tenant(({ db }) => db.$queryRaw`SELECT name FROM "Account" WHERE id = ${2}`);
    expect(await Promise.all(tenants.map(read))).toEqual(tenants.map(({ slug }) => [{ name: `${slug} 2` }]));
  });

  test("a client used inside another tenant's unit of work stays its own tenant's, and outside that unit", async () => {
    const [ash, birch] = tenants;
    const failing = ash((outer) =>
      outer.unit(async () => {
        await outer.db.account.create({ data: { id: 10, name: 'lost' } });
        await birch(async ({ db }) => {
          await db.account.create({ data: { id: 10, name: 'kept' } });
          expect(await outer.db.account.findUnique({ where: { id: 10 } })).toMatchObject({ name: 'lost' });
          await expect(db.$transaction([outer.db.account.count()])).rejects.toThrow('the same client');
        });
        throw new Error('undo');
      }),
    );
    await expect(failing).rejects.toThrow('undo');
    expect(await ash.names()).not.toContain('lost');
    expect(await birch.names()).toContain('kept');
  });

  test('a client that is kept past its request throws, and does not reconnect', async () => {
    const { db } = await tenants[0](async (session) => (await session.db.account.count(), { db: session.db }));
    await expect(db.account.count()).rejects.toThrow('has ended');
    await expect(db.account.create({ data: { name: 'late' } })).rejects.toThrow('has ended');
    expect(db.$disconnect).toBeUndefined();
  });

  test("a connection string that leads to another tenant's database is an error, and is not cached", async () => {
    const [ash, birch] = tenants;
    const session = app.databases.session({ id: ash.record.id, databaseUrl: birch.record.databaseUrl });
    const refusal = { code: 'TENANT_UNAVAILABLE', message: expect.stringContaining('marker') };
    await expect(session.db.account.findMany()).rejects.toMatchObject(refusal);
    await expect(session.db.account.deleteMany()).rejects.toMatchObject(refusal);
    await expect(session.rows('SELECT name FROM "Account"')).rejects.toMatchObject(refusal);
    await session.close();
    expect(await ash.names()).toContain('ash 1');
    expect(await birch.names()).toContain('birch 1');
  });

  test('concurrent first requests build one client', async () => {
    app.databases.retire(tenants[0].record.id);
    const before = app.databases.stats().clientsBuilt;
    await Promise.all(Array.from({ length: 20 }, () => tenants[0].names()));
    expect(app.databases.stats().clientsBuilt).toBe(before + 1);
  });

  test('clients are bounded, and one in use outlasts both eviction and retirement', async () => {
    const [ash, ...others] = tenants;
    const [written, crowded] = [gate(), gate()];
    const writing = ash((session) =>
      session.unit(async () => {
        await session.db.account.create({ data: { id: 20, name: 'before' } });
        written.open();
        await crowded;
        await session.db.account.create({ data: { id: 21, name: 'after' } });
      }),
    );
    await written;
    const { clientsEvicted } = app.databases.stats();
    for (const tenant of others) await tenant.names();
    expect(app.databases.stats().clients).toBe(3);
    expect(app.databases.stats().clientsEvicted).toBeGreaterThan(clientsEvicted);
    app.databases.retire(ash.record.id);
    crowded.open();
    await writing;
    expect(await ash.names()).toEqual(expect.arrayContaining(['before', 'after']));
  });
});
