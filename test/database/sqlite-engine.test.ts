import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import Database from 'better-sqlite3';
import { maxOpenFiles } from '../../src/database/engines/sqlite/connection/max-open-files.js';
import { SqliteDriver } from '../../src/database/engines/sqlite/sqlite-driver.js';
import { migrationsOf, openEngine } from './bare-engine.js';

const unavailable = (pattern) => ({ code: 'TENANT_UNAVAILABLE', message: expect.stringMatching(pattern) });
const INSERT = 'INSERT INTO note (text) VALUES ($1)';

/** A marked file with the table `note`. */
async function addFile(files) {
  const name = `${randomUUID()}.db`;
  const db = await files.place(`file:${name}`);
  await db.maintain(async (sql) => {
    await sql.writeMarker(db.id);
    await sql.script('CREATE TABLE note (text TEXT UNIQUE)');
  });
  const notes = async () => (await db.rows('SELECT text FROM note ORDER BY rowid')).map(({ text }) => text);
  return { ...db, notes, file: path.join(files.dataDir, name), stats: () => files.engine.stats().get('files') };
}

const newFile = (options) => addFile(openEngine(SqliteDriver, options));

async function begin(db, holding) {
  const connection = await db.source.acquire('write', holding);
  await connection.begin();
  return connection;
}

describe('transactions', () => {
  test('use a write-ahead log that is synced at each commit, with foreign keys on', async () => {
    const db = await newFile();
    const read = 'SELECT * FROM pragma_journal_mode, pragma_synchronous, pragma_foreign_keys';
    const settings = [{ journal_mode: 'wal', synchronous: 2, foreign_keys: 1 }];
    const migrations = migrationsOf('PRAGMA journal_mode = OFF; PRAGMA synchronous = 0; PRAGMA foreign_keys = OFF');
    expect(await db.maintain((sql) => sql.migrate(migrations).then(() => sql.rows(read)))).toEqual(settings);
    expect(await db.rows(read)).toEqual(settings);
  });

  test("hide their rows from readers, and their rollback spares another's write", async () => {
    const db = await newFile();
    const first = await begin(db);
    await first.query(INSERT, ['uncommitted']);
    const inUnit = db.write(INSERT, ['in a unit']);
    const alone = db.use('write', (connection) => connection.query(INSERT, ['alone']));
    expect(await db.notes()).toEqual([]);
    first.release();
    await Promise.all([inUnit, alone]);
    expect((await db.notes()).sort()).toEqual(['alone', 'in a unit']);
  });

  test('queue in order of arrival, and a crowd of them and of readers shares two handles', async () => {
    const db = await newFile();
    const texts = Array.from({ length: 40 }, (_, index) => String(index));
    await Promise.all(texts.flatMap((text) => [db.write(INSERT, [text]), db.notes()]));
    expect(await db.notes()).toEqual(texts);
    expect(db.stats().idle).toBeLessThanOrEqual(2);
  });

  test("wait for another process's lock without stopping this one", async () => {
    const db = await newFile();
    const other = new Database(db.file).exec('BEGIN IMMEDIATE');
    const write = db.write(INSERT, ['waited']);
    // The lock is released on this thread, so a wait that blocked could never succeed.
    await sleep(20);
    expect(await db.notes()).toEqual([]);
    other.close();
    await write;
    expect(await db.notes()).toEqual(['waited']);
  });

  test('give up on a lock, or on a writer ahead, and work again afterwards', async () => {
    const db = await newFile({ statementTimeout: 50 });
    const other = new Database(db.file).exec('BEGIN IMMEDIATE');
    const failures = await Promise.all(['a', 'b', 'c'].map((text) => db.write(INSERT, [text]).catch((error) => error)));
    for (const failure of failures) expect(failure).toMatchObject(unavailable(/locked by another process/));
    other.close();

    const ahead = await begin(db);
    await expect(db.write(INSERT, ['d'])).rejects.toMatchObject(unavailable(/busy with other writes/));
    ahead.release();
    await db.write(INSERT, ['e']);
    expect(await db.notes()).toEqual(['e']);
  });

  test('that are released while they wait pass their turn on', async () => {
    const db = await newFile();
    const ahead = await begin(db);
    const abandoned = await db.source.acquire('write');
    const waiting = abandoned.begin();
    abandoned.release();
    ahead.release();
    await expect(waiting).rejects.toMatchObject(unavailable(/closed/));
    await db.write(INSERT, ['next']);
    expect(db.stats().used).toBe(0);
  });

  test('that SQLite rolled back by itself run nothing more, and do not commit', async () => {
    const db = await newFile();
    const connection = await begin(db);
    await connection.query(INSERT, ['a']);
    // What follows fails with the error that ended the transaction.
    const duplicate = { cause: { kind: 'UniqueConstraintViolation' } };
    await expect(connection.query("INSERT OR ROLLBACK INTO note VALUES ('a')", [])).rejects.toMatchObject(duplicate);
    await expect(connection.query(INSERT, ['b'])).rejects.toMatchObject(duplicate);
    await expect(connection.commit()).rejects.toMatchObject(duplicate);
    connection.release();
    expect(await db.notes()).toEqual([]);
  });

  test('say that the disk is full', async () => {
    const db = await newFile();
    await db.use('write', async (connection) => {
      await connection.begin();
      await connection.script('PRAGMA max_page_count = 1');
      await expect(connection.query(INSERT, ['x'.repeat(100_000)])).rejects.toMatchObject(unavailable(/disk is full/));
    });
  });

  test('cannot write to a virtual table behind the fence, which takes no trigger', async () => {
    const db = await newFile();
    await db.maintain((sql) => sql.script('CREATE VIRTUAL TABLE words USING fts5(text)').then(() => sql.fence()));
    await expect(db.write("INSERT INTO words VALUES ('lost')")).rejects.toMatchObject(unavailable(/takes no writes/));
    expect(await db.rows('SELECT * FROM words')).toEqual([]);
  });

  test('are rolled back by closing the engine, after which nothing opens again', async () => {
    const files = openEngine(SqliteDriver);
    const db = await addFile(files);
    const connection = await begin(db);
    await connection.query(INSERT, ['open']);
    await files.engine.close();
    await expect(connection.commit()).rejects.toMatchObject(unavailable(/closed/));
    await expect(db.notes()).rejects.toMatchObject(unavailable(/closed/));
    expect(await openEngine(SqliteDriver, files).at(db.url).rows('SELECT * FROM note')).toEqual([]);
  });
});

describe('files', () => {
  test('are never created by using them', async () => {
    const { at, dataDir } = openEngine(SqliteDriver);
    for (const db of [at('file:absent.db'), at('file:no/such/folder.db')]) {
      await expect(db.rows('SELECT 1')).rejects.toMatchObject(unavailable(/is missing/));
      await expect(db.write('SELECT 1')).rejects.toMatchObject(unavailable(/is missing/));
      await expect(db.maintain((sql) => sql.tables())).rejects.toMatchObject(unavailable(/is missing/));
    }
    expect(fs.readdirSync(dataDir)).toEqual([]);
  });

  test('are created once, and dropped with their logs', async () => {
    const db = await newFile();
    await db.write(INSERT, ['kept']);
    expect(await db.source.create()).toBe(false);
    expect(await db.notes()).toEqual(['kept']);
    await db.source.drop();
    expect(fs.readdirSync(path.dirname(db.file))).toEqual([]);
  });

  test('that came from elsewhere are not changed by looking at them', async () => {
    const { at, dataDir } = openEngine(SqliteDriver);
    const file = path.join(dataDir, 'theirs.db');
    new Database(file).exec('CREATE TABLE theirs (id)').close();
    const before = fs.readFileSync(file);
    expect(await at('file:theirs.db').maintain((sql) => sql.tables())).toEqual(['theirs']);
    expect(fs.readFileSync(file).equals(before)).toBe(true);
  });

  test('that are deleted under a transaction refuse its commit', async () => {
    const db = await newFile();
    const connection = await begin(db);
    await connection.query(INSERT, ['nowhere']);
    fs.rmSync(db.file);
    await expect(connection.commit()).rejects.toMatchObject(unavailable(/is missing/));
    connection.release();
  });

  test("that are swapped for another tenant's are refused, also on a handle that is opened later", async () => {
    const [db, other] = [await newFile(), await newFile()];
    await other.write(INSERT, ['secret']);
    expect(await db.notes()).toEqual([]);
    await Promise.all([db.source.disconnect(), other.source.disconnect()]);
    const own = fs.readFileSync(db.file);
    fs.copyFileSync(other.file, db.file);
    await expect(db.notes()).rejects.toMatchObject(unavailable(/does not carry this tenant's marker/));
    fs.writeFileSync(db.file, own);
    expect(await db.notes()).toEqual([]);
  });

  test('stay within their bound, however many tenants read, write and are maintained at once', async () => {
    const files = openEngine(SqliteDriver, { maxConnections: 8 });
    const all = await Promise.all(Array.from({ length: 24 }, () => addFile(files)));
    let most = 0;
    await Promise.all(
      all.map(async (db, index) => {
        const maintained = db.maintain((sql) => sql.execute(INSERT, ['maintained']));
        const connection = await begin(db);
        await connection.query(INSERT, ['written']);
        await Promise.all([all.at(-index).notes(), sleep(1)]);
        most = Math.max(most, db.stats().used + db.stats().idle);
        await connection.commit();
        connection.release();
        await maintained;
      }),
    );
    expect(most).toBe(8);
    for (const db of all) expect((await db.notes()).sort()).toEqual(['maintained', 'written']);
    // The last handle on a file removes its log, so logs count the files that are really open.
    const logs = () => fs.readdirSync(files.dataDir).filter((name) => name.endsWith('-wal')).length;
    expect(logs()).toBe(8);
    await files.engine.close();
    expect(logs()).toBe(0);
  });

  test('leave a handle for a request that already holds one', async () => {
    const files = openEngine(SqliteDriver, { maxConnections: 8 });
    const [last, ...others] = await Promise.all(Array.from({ length: 9 }, () => addFile(files)));
    const begun = others.map((db) => begin(db));
    await begun[0];
    (await begin(last, true)).release();
    expect(last.stats().waiting).toBeGreaterThan(0);
    for (const connection of begun) (await connection).release();
  });

  test('are closed when they have been idle for a minute', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
    try {
      const db = await newFile();
      await db.notes();
      jest.advanceTimersByTime(59_000);
      expect(db.stats().idle).toBe(1);
      jest.advanceTimersByTime(2000);
      expect(db.stats().idle).toBe(0);
    } finally {
      jest.useRealTimers();
    }
  });

  test("get at most half of the process's descriptors", () => {
    expect([maxOpenFiles(10_000, 1024), maxOpenFiles(50, 1024), maxOpenFiles(10_000, 1e6)]).toEqual([170, 50, 1024]);
  });
});

describe('statements', () => {
  test('take numbered parameters, and give integers exactly', async () => {
    const db = await newFile();
    const sql = `SELECT $2 || '$1?' || $2 AS text, $1 AS big, $3 AS flag, (SELECT 1 WHERE 1) /* $4 */`;
    const [row] = await db.rows(sql, [2n ** 60n, 7, true]);
    expect(Object.values(row).map(String)).toEqual(['7$1?7', String(2n ** 60n), '1', '1']);
    expect(Object.keys(row).join()).not.toMatch(/rowhouse/);
  });

  test('that are kept prepared see a column that a migration adds', async () => {
    const db = await newFile();
    await db.write(INSERT, ['a']);
    await db.rows('SELECT * FROM note');
    await db.maintain((sql) => sql.script('ALTER TABLE note ADD size INTEGER DEFAULT 3'));
    expect(await db.rows('SELECT * FROM note')).toEqual([{ text: 'a', size: 3 }]);
  });

  test.each([
    ['filters for ever', 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT 1 FROM n WHERE i < 0'],
    ['returns rows for ever', 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n'],
    [
      'runs a subquery for each row',
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200000)
       SELECT count(*) FROM n a WHERE EXISTS (SELECT 1 FROM n b WHERE b.i + a.i = 0)`,
    ],
  ])('are stopped at the timeout: one that %s', async (_, sql) => {
    const db = await newFile({ statementTimeout: 30 });
    await expect(db.rows(sql)).rejects.toMatchObject(unavailable(/took too long/));
    expect(await db.notes()).toEqual([]);
  });

  test("that were slow let other tenants go before their file's next", async () => {
    const files = openEngine(SqliteDriver, { statementTimeout: 120 });
    const [slow, quiet] = [await addFile(files), await addFile(files)];
    const endless = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n WHERE i) SELECT count(*) FROM n';
    const order = [];
    const timeOut = () =>
      expect(slow.rows(endless).finally(() => order.push('slow'))).rejects.toMatchObject(unavailable(/took too long/));
    await Promise.all([timeOut(), timeOut(), sleep(1).then(() => quiet.notes().then(() => order.push('quiet')))]);
    expect(order).toEqual(['slow', 'quiet', 'slow']);
  });

  test("give the values and errors that Prisma's own adapter gives", async () => {
    const tables = `CREATE TABLE p (id INTEGER PRIMARY KEY);
      CREATE TABLE t (i INTEGER UNIQUE, b BIGINT, f REAL, d DECIMAL, s TEXT NOT NULL, y BLOB, o BOOLEAN, at DATETIME,
        j JSONB, p INTEGER REFERENCES p CHECK (p > 0), v VARCHAR(5))`;
    const stock = await new PrismaBetterSqlite3({ url: ':memory:' }).connect();
    const db = await newFile();
    await Promise.all([stock.executeScript(tables), db.maintain((sql) => sql.script(tables))]);
    const typed = {
      int: '1',
      bigint: '9007199254740993',
      float: '1.5',
      decimal: '12.34',
      string: 'é',
      bytes: 'AAH/',
      boolean: true,
      datetime: '2030-01-31T09:30:00.123Z',
      json: '{"a":1}',
    };
    const queries = [
      [`INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, 'v') RETURNING *`, typed],
      [`INSERT INTO t (i, s, at) VALUES (2.5, '', 1700000000000)`],
      ['SELECT *, i + 1, f * 2, upper(s), NULL FROM t'],
      ['SELECT ?', { datetime: new Date(0) }],
      ['SELECT * FROM t WHERE 0'],
      [`INSERT INTO t (i, s) VALUES (1, '')`],
      ['INSERT INTO t (i) VALUES (3)'],
      [`INSERT INTO t (s, p) VALUES ('', 9)`],
      [`INSERT INTO t (s, p) VALUES ('', -1)`],
      ['INSERT INTO t (nothing_so_named) VALUES (1)'],
      ['SELECT absent FROM t'],
      ['SELECT * FROM absent'],
      ['SELEC'],
    ];
    const outcome = (promise) => promise.then(JSON.stringify, ({ name, cause }) => ({ name, cause }));
    for (const [sql, values = {}] of queries) {
      const argTypes = Object.keys(values).map((scalarType) => ({ scalarType, arity: 'scalar' }));
      const query = { sql, args: Object.values(values), argTypes };
      const ours = await outcome(db.use('write', (connection) => connection.prismaQuery(query)));
      const theirs = await outcome(stock.queryRaw(query));
      // A time stored in milliseconds is given in the same form as one stored as text.
      expect([sql, ours]).toEqual([sql, theirs.replace?.('22:13:20.000Z', '22:13:20.000+00:00') ?? theirs]);
    }
    await stock.dispose();
  });
});

describe('raw SQL', () => {
  let db;
  beforeAll(async () => (db = await newFile()));
  const admit = (sql) => db.use('read', (connection) => connection.admitRaw(sql));

  test.each([
    "ATTACH 'other.db' AS other",
    "/* first */ ; attach database 'other.db' as other",
    "VACUUM INTO 'copy.db'",
    'COMMIT',
    'end transaction',
    'SAVEPOINT mine',
    'SELECT 1; COMMIT',
    'PRAGMA foreign_keys = OFF',
    'PRAGMA main."synchronous"(0)',
    'EXPLAIN PRAGMA foreign_keys = OFF',
    'CREATE TEMP TABLE note (text)',
    'CREATE TABLE IF NOT EXISTS "temp".note (text)',
    '-- nothing',
  ])('is refused: %s', (sql) => expect(admit(sql)).rejects.toMatchObject({ code: 'FORBIDDEN' }));

  test.each([
    "SELECT 'ATTACH; COMMIT' AS temp; -- BEGIN",
    'WITH old AS (SELECT 1) DELETE FROM note',
    'EXPLAIN QUERY PLAN SELECT 1',
    'PRAGMA table_info(note)',
    'PRAGMA user_version',
    'CREATE TRIGGER t AFTER INSERT ON note BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; END',
  ])('is admitted: %s', (sql) => expect(admit(sql)).resolves.toBe(sql));
});
