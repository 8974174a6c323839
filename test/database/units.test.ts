import { setImmediate as nextTurn } from 'node:timers/promises';
import { engines } from '../support/engines.js';
import { gate, startLedger } from './ledger-app.js';

const add = (db, name) => db.account.create({ data: { name } });
const fail = () => Promise.reject(new Error('undo'));

describe.each(engines)('a unit of work on %s', (engine) => {
  let app;
  let tenant;
  beforeAll(async () => {
    app = await startLedger(engine);
    tenant = await app.addTenant('acme');
  });
  beforeEach(() => tenant(({ db }) => db.$transaction([db.entry.deleteMany(), db.account.deleteMany()])));
  afterAll(() => app.stop());

  test('is hidden from other requests, and its rollback spares their writes', async () => {
    const [written, looked] = [gate(), gate()];
    const failing = tenant(({ db }) =>
      db.$transaction(async () => (await add(db, 'lost'), written.open(), await looked, fail())),
    );
    await written;
    const other = tenant(({ db }) => add(db, 'kept'));
    expect(await tenant.names()).not.toContain('lost');
    looked.open();
    await expect(failing).rejects.toThrow('undo');
    await other;
    expect(await tenant.names()).toEqual(['kept']);
  });

  test('is opened for a nested write that is outside any, so that it is atomic', async () => {
    const data = { name: 'half', entries: { create: [{ ref: 'same' }, { ref: 'same' }] } };
    await expect(tenant(({ db }) => db.account.create({ data }))).rejects.toMatchObject({ code: 'P2002' });
    expect(await tenant.names()).toEqual([]);
  });

  test('goes on after a failed write is caught, and keeps no part of it', async () => {
    const data = { name: 'half', entries: { create: [{ ref: 'same' }, { ref: 'same' }] } };
    await tenant(({ db }) =>
      db.$transaction(async () => {
        for (const name of ['a', 'b']) {
          await expect(db.account.create({ data })).rejects.toMatchObject({ code: 'P2002' });
          await add(db, name);
        }
      }),
    );
    expect(await tenant.names()).toEqual(['a', 'b']);
  });

  test('runs the array form of $transaction in order, all or nothing', async () => {
    await tenant(async ({ db }) => {
      expect(await db.$transaction([add(db, 'a'), db.account.count()])).toMatchObject([{ name: 'a' }, 1]);
      await expect(db.$transaction([add(db, 'b'), add(db, 'a')])).rejects.toMatchObject({ code: 'P2002' });
    });
    expect(await tenant.names()).toEqual(['a']);
  });

  test('lets nested units fail alone, also when they run at once with other writes', async () => {
    await tenant((session) =>
      session.unit(async () => {
        const { db } = session;
        const nested = (name, end) => db.$transaction(async () => (await add(db, name), await nextTurn(), end?.()));
        const outcomes = await Promise.allSettled([
          nested('x', fail),
          add(db, 'a'),
          nested('b'),
          nested('y', fail),
          add(db, 'c'),
        ]);
        expect(outcomes.map(({ reason }) => reason?.message)).toEqual([
          'undo',
          undefined,
          undefined,
          'undo',
          undefined,
        ]);
      }),
    );
    expect(await tenant.names()).toEqual(['a', 'b', 'c']);
  });

  test('is never committed by a unit inside it', async () => {
    const outer = tenant(({ db }) =>
      db.$transaction(async (tx) => (await tx.$transaction((inner) => add(inner, 'a')), fail())),
    );
    await expect(outer).rejects.toThrow('undo');
    expect(await tenant.names()).toEqual([]);
  });

  test('does not take in a write that the same request makes beside it', async () => {
    await tenant(async ({ db }) => {
      const written = gate();
      const failing = db.$transaction(async (tx) => (await add(tx, 'lost'), written.open(), await nextTurn(), fail()));
      await written;
      await Promise.all([add(db, 'kept'), expect(failing).rejects.toThrow('undo')]);
    });
    expect(await tenant.names()).toEqual(['kept']);
  });

  test('refuses the writes of code that outlives its failure', async () => {
    await tenant(async (session) => {
      const failed = gate();
      let late;
      const unit = session.unit(() => Promise.all([(late = failed.then(() => add(session.db, 'late'))), fail()]));
      await expect(unit).rejects.toThrow('undo');
      failed.open();
      await expect(late).rejects.toThrow('has failed');
    });
    expect(await tenant.names()).toEqual([]);
  });

  test('refuses its tx once it has ended', async () => {
    await tenant(async ({ db }) => {
      const { tx } = await db.$transaction(async (inner) => ({ tx: inner }));
      await expect(add(tx, 'late')).rejects.toThrow('has ended');
    });
  });

  test('reports a commit that fails, and runs nothing that waited for it', async () => {
    await app.databases.maintain(tenant.record, (db) =>
      db.script('CREATE TABLE late_check (account INTEGER REFERENCES "Account" (id) DEFERRABLE INITIALLY DEFERRED)'),
    );
    const ran = [];
    const unit = tenant((session) =>
      session.unit(async () => {
        await add(session.db, 'lost');
        await session.db.$executeRaw`INSERT INTO late_check VALUES (-1)`;
        session.afterCommit(() => ran.push('action'));
        ran.push('work');
      }),
    );
    await expect(unit).rejects.toMatchObject({ cause: { kind: 'ForeignKeyConstraintViolation' } });
    expect(ran).toEqual(['work']);
    expect(await tenant.names()).toEqual([]);
  });

  test('cannot be committed early by raw SQL', async () => {
    const unit = tenant(({ db }) =>
      db.$transaction(async () => (await add(db, 'lost'), await db.$executeRawUnsafe('COMMIT'))),
    );
    await expect(unit).rejects.toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringContaining('Use $transaction.'),
    });
    expect(await tenant.names()).toEqual([]);
  });

  test('reports after its commit each row that it changed, and none of a part that failed', async () => {
    const reports = [];
    await tenant(async (session) => {
      const { db } = session;
      session.captureChanges(
        () => true,
        (changes) => reports.push(changes),
      );
      await session.unit(async () => {
        const entry = { ref: 'r', amount: '1.5', at: new Date(0) };
        await db.account.create({ data: { name: 'a', entries: { create: entry } } });
        await expect(db.$transaction(async () => (await add(db, 'x'), fail()))).rejects.toThrow('undo');
        for (const balance of [1, 2])
          await db.account.upsert({ where: { name: 'b' }, create: { name: 'b', balance }, update: { balance } });
        expect(await db.account.updateMany({ data: { balance: { increment: 5 } } })).toEqual({ count: 2 });
        expect(await db.entry.deleteMany()).toEqual({ count: 1 });
        expect(reports).toEqual([]);
      });
    });
    const told = reports
      .flat()
      .map(({ kind, row }) => `${kind} ${row.name ?? row.at.getTime()} ${row.balance ?? row.amount.toFixed(2)}`);
    expect(told.slice(0, 4)).toEqual(['CREATED a 0', 'CREATED 0 1.50', 'CREATED b 1', 'UPDATED b 2']);
    expect(told.slice(4).sort()).toEqual(['DELETED 0 1.50', 'UPDATED a 5', 'UPDATED b 7']);
  });

  test("keeps Prisma's lazy promises, fluent relations and field references", async () => {
    await tenant(async ({ db }) => {
      add(db, 'never awaited');
      const { id } = await db.account.create({ data: { name: 'a', balance: -1, entries: { create: { ref: 'r' } } } });
      expect(
        await db.entry
          .findUnique({ where: { ref: 'r' } })
          .account()
          .entries(),
      ).toMatchObject([{ accountId: id }]);
      expect(await db.account.count({ where: { balance: { lt: db.account.fields.id } } })).toBe(1);
    });
    expect(await tenant.names()).toEqual(['a']);
  });

  test('that outlasts its timeout is rolled back, though its code never returns', async () => {
    const hasty = await startLedger(engine, { ROWHOUSE_TRANSACTION_TIMEOUT: '1000' });
    try {
      const slow = await hasty.addTenant('slow');
      const unit = slow(({ db }) => db.$transaction(async () => (await add(db, 'lost'), await gate())));
      await expect(unit).rejects.toMatchObject({ code: 'TENANT_UNAVAILABLE' });
      expect(await slow.names()).toEqual([]);
    } finally {
      await hasty.stop();
    }
  });
});
