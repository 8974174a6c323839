// Ordinary things that apps and operators do, which must not mix tenants, lose a write or stop the process.

import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { filePathOf } from '../../src/database/engines/sqlite/sqlite-urls.js';
import { postgresUrl, queryPostgres } from '../support/engines.js';
import { gate, startLedger } from './ledger-app.js';

const add = (db, name) => db.account.create({ data: { name } });
const fail = () => Promise.reject(new Error('undo'));
const foreign = { code: 'TENANT_UNAVAILABLE', message: expect.stringContaining('marker') };

describe('tenants that share a PostgreSQL connection', () => {
  let app, ash, birch;
  beforeAll(async () => {
    app = await startLedger('postgresql-schema', { ROWHOUSE_MAX_CONNECTIONS: '2' });
    [ash, birch] = [await app.addTenant('ash'), await app.addTenant('birch')];
    const functions = `
      CREATE FUNCTION report() RETURNS SETOF text LANGUAGE plpgsql AS $$ BEGIN
        CREATE TEMP TABLE IF NOT EXISTS scratch (name text);
        INSERT INTO scratch SELECT name FROM "Account";
        RETURN QUERY SELECT DISTINCT name FROM scratch;
      END $$;
      CREATE FUNCTION act_as(who text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.user', who, false) $$;
      CREATE FUNCTION open_account(text) RETURNS int LANGUAGE sql
        AS $$ INSERT INTO "Account" (name) VALUES ($1) RETURNING id $$`;
    for (const { record } of [ash, birch]) await app.databases.maintain(record, (db) => db.script(functions));
  });
  beforeEach(async () => {
    for (const tenant of [ash, birch]) await tenant(({ db }) => db.account.deleteMany());
  });
  afterAll(() => app.stop());

  test("do not find the temporary table that another's function made", async () => {
    await ash(({ db }) => add(db, 'of ash'));
    await birch(({ db }) => add(db, 'of birch'));
    const report = (tenant) => tenant(({ db }) => db.$queryRaw`SELECT report() AS name`);
    expect(await report(ash)).toEqual([{ name: 'of ash' }]);
    await expect(birch(({ db }) => db.$transaction(async () => (await add(db, 'x'), fail())))).rejects.toThrow('undo');
    expect(await report(birch)).toEqual([{ name: 'of birch' }]);
  });

  test("do not find the setting that another's function made", async () => {
    await ash(({ db }) => db.$queryRaw`SELECT act_as('a user of ash')`);
    const [{ who }] = await birch(({ db }) => db.$queryRaw`SELECT current_setting('app.user', true) AS who`);
    expect(who).toBeFalsy();
  });

  test('a function that writes is refused once its unit of work has failed', async () => {
    await ash(async (session) => {
      const failed = gate();
      let late;
      const open = () => session.db.$queryRaw`SELECT open_account('late')`;
      await expect(session.unit(() => Promise.all([(late = failed.then(open)), fail()]))).rejects.toThrow('undo');
      failed.open();
      await expect(late).rejects.toThrow('has failed');
    });
    expect(await ash.names()).toEqual([]);
  });

  test('what a function wrote is not undone by a nested unit that fails beside it', async () => {
    await ash(({ db }) =>
      db.$transaction(async () => {
        await add(db, 'first');
        const begun = gate();
        const failing = db.$transaction(async () => {
          await add(db, 'lost');
          begun.open();
          for (let turn = 0; turn < 20; turn++) await db.account.count().then(() => nextTurn());
          return fail();
        });
        await begun;
        await Promise.all([db.$queryRaw`SELECT open_account('kept')`, expect(failing).rejects.toThrow('undo')]);
      }),
    );
    expect(await ash.names()).toEqual(['first', 'kept']);
  });

  test("an upsert has its triggers' effects once, also while its changes are captured", async () => {
    const trigger = `CREATE TABLE attempts (name text);
      CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO attempts VALUES (NEW.name); RETURN NEW; END $$;
      CREATE TRIGGER note BEFORE INSERT ON "Account" FOR EACH ROW EXECUTE FUNCTION note()`;
    await app.databases.maintain(birch.record, (db) => db.script(trigger));
    const kinds = [];
    await birch(async (session) => {
      session.captureChanges(
        () => true,
        ([{ kind }]) => kinds.push(kind),
      );
      for (const balance of [1, 2])
        await session.db.account.upsert({ where: { name: 'a' }, create: { name: 'a' }, update: { balance } });
      expect(await session.rows('SELECT name FROM attempts')).toHaveLength(2);
    });
    expect(kinds).toEqual(['CREATED', 'UPDATED']);
  });

  test('a nested unit does not lower the isolation that the outer one asked for', async () => {
    const level = (tx) => tx.$queryRaw`SHOW transaction_isolation`;
    const nested = (tx) => tx.$transaction(level, { isolationLevel: 'ReadCommitted' });
    expect(await ash(({ db }) => db.$transaction(nested, { isolationLevel: 'Serializable' }))).toEqual([
      { transaction_isolation: 'serializable' },
    ]);
  });

  test('an answer that is too large is refused, and the next is served', async () => {
    const huge = ash((session) =>
      session.readText(`SELECT repeat(repeat('x', 1000), 1000) FROM generate_series(1, 140)`, []),
    );
    await expect(huge.then(() => 'read')).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(await ash.names()).toEqual([]);
  });
});

test("a PostgreSQL database that is replaced by another tenant's between two requests is refused", async () => {
  const app = await startLedger('postgresql');
  try {
    const [ash, birch] = [await app.addTenant('ash'), await app.addTenant('birch')];
    await birch(({ db }) => add(db, 'of birch'));
    expect(await ash.names()).toEqual([]);
    const [replaced, other] = [ash, birch].map(({ record }) => new URL(record.databaseUrl).pathname.slice(1));
    app.databases.retire(birch.record.id);
    await queryPostgres(postgresUrl, `DROP DATABASE ${replaced} WITH (FORCE)`);
    await queryPostgres(postgresUrl, `ALTER DATABASE ${other} RENAME TO ${replaced}`);
    await expect(ash.names()).rejects.toMatchObject(foreign);
    await expect(ash(({ db }) => add(db, 'of ash'))).rejects.toMatchObject(foreign);
  } finally {
    await app.stop();
  }
});

describe('tenants on SQLite', () => {
  let app;
  beforeAll(async () => (app = await startLedger('sqlite')));
  afterAll(() => app.stop());

  test("an open file that is overwritten with another tenant's is refused", async () => {
    const [ash, birch] = [await app.addTenant('ash'), await app.addTenant('birch')];
    await birch(({ db }) => add(db, 'of birch'));
    for (const { record } of [ash, birch]) app.databases.retire(record.id);
    expect(await ash(({ db }) => db.entry.count())).toBe(0);
    const [replaced, other] = [ash, birch].map(({ record }) => filePathOf(record.databaseUrl, app.dataDir));
    fs.copyFileSync(other, replaced);
    await expect(ash.names()).rejects.toMatchObject(foreign);
  });

  test('an answer that is too large is refused', async () => {
    const cedar = await app.addTenant('cedar');
    const huge = cedar((session) => session.readText('SELECT hex(zeroblob(68000000))', []));
    await expect(huge.then(() => 'read')).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('a statement is stopped at a timeout of its own, well before that for a database server', async () => {
    const hasty = await startLedger('sqlite', { ROWHOUSE_SQLITE_TIMEOUT: '200', ROWHOUSE_STATEMENT_TIMEOUT: '600000' });
    try {
      const slow = await hasty.addTenant('slow');
      const long = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e8) SELECT max(i) FROM n`;
      await expect(slow(({ db }) => db.$queryRawUnsafe(long))).rejects.toThrow('took too long');
    } finally {
      await hasty.stop();
    }
  });
});
