import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Maintenance } from '../../src/database/maintenance/maintenance.js';
import { PostgresDriver } from '../../src/database/engines/postgres/postgres-driver.js';
import { SqliteDriver } from '../../src/database/engines/sqlite/sqlite-driver.js';
import { inspectTenant, TENANT_FORMAT } from '../../src/database/maintenance/marker.js';
import { readMigrations } from '../../src/project/files/read-migrations.js';
import { writeFiles } from '../support/apps.js';
import { createPostgresDatabase, postgresUrl, tempDir } from '../support/engines.js';
import { migrationsOf, openEngine } from './bare-engine.js';

const NOTES = `CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT);\nINSERT INTO note VALUES (1, 'a; b'), (2, 'a; b');\n`;
const SIZE = 'ALTER TABLE note ADD size INTEGER';
const UNIQUE = 'CREATE UNIQUE INDEX note_body ON note (body)';

const migrate = (db, scripts, options) => db.maintain((sql) => sql.migrate(migrationsOf(...scripts), options));
const outcomes = async (steps) => (await steps).map(({ outcome }) => outcome);
const ids = async (db, table = 'note') => (await db.rows(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => id);
const applied = async (db) =>
  (await db.maintain((sql) => sql.appliedMigrations())).map(({ name, finished }) => (finished ? name : `${name}?`));

describe.each([
  ['SQLite file', 'file'],
  ['PostgreSQL database', 'database'],
  ['PostgreSQL schema', 'schema'],
])('in a %s', (_, kind) => {
  const provider = kind === 'file' ? 'sqlite' : 'postgresql';
  const Engine = kind === 'file' ? SqliteDriver : PostgresDriver;
  /** A statement that cannot be in a transaction. */
  const ALONE = kind === 'file' ? 'VACUUM' : 'CREATE INDEX CONCURRENTLY note_id ON note (id)';
  let engine, shared, db;

  beforeAll(async () => {
    engine = openEngine(Engine);
    if (kind === 'schema') shared = await createPostgresDatabase();
  });

  function place() {
    const name = `t${randomUUID().replaceAll('-', '')}`;
    if (kind === 'file') return engine.place(`file:${name}.db`);
    if (kind === 'schema') return engine.place(`${shared}?schema=${name}`);
    return engine.place(Object.assign(new URL(postgresUrl), { pathname: `/${name}` }).href);
  }

  beforeEach(async () => (db = await place()));
  afterEach(() => db.source.drop());

  describe('migrations', () => {
    test('are applied once, in order, and recorded as Prisma records them', async () => {
      const scripts = [NOTES, '-- This is an empty migration.', `BEGIN;\n${SIZE};\nCOMMIT;`];
      expect(await outcomes(migrate(db, scripts.slice(0, 1)))).toEqual(['applied']);
      expect(await migrate(db, scripts)).toMatchObject([
        { name: '2', outcome: 'applied', transactional: true },
        { name: '3', outcome: 'applied', transactional: true },
      ]);
      expect(await migrate(db, scripts)).toEqual([]);
      expect(await db.rows('SELECT * FROM _prisma_migrations ORDER BY migration_name')).toEqual(
        migrationsOf(...scripts).map(({ name, checksum }) => ({
          id: expect.stringMatching(/^[\da-f-]{36}$/),
          checksum,
          migration_name: name,
          started_at: expect.anything(),
          finished_at: expect.anything(),
          logs: null,
          rolled_back_at: null,
          applied_steps_count: 1,
        })),
      );
    });

    test('that fail leave the database whole on its old version, and can be tried again', async () => {
      const scripts = [NOTES, `BEGIN; INSERT INTO note (id) VALUES (3); COMMIT; ${UNIQUE}`, SIZE];
      const steps = await migrate(db, scripts);
      expect(await outcomes(steps)).toEqual(['applied', 'failed', 'pending']);
      expect(steps[1].error).toMatch(/unique/i);
      expect(steps[1].unresolved).toBeUndefined();
      expect([await ids(db), await applied(db)]).toEqual([[1, 2], ['1']]);
      await db.write('DELETE FROM note WHERE id = 2');
      expect(await outcomes(migrate(db, scripts))).toEqual(['applied', 'applied']);
    });

    test('are rehearsed against the data, and change nothing', async () => {
      expect(await outcomes(migrate(db, [NOTES, SIZE], { rehearse: true }))).toEqual(['rehearsed', 'rehearsed']);
      expect(await db.maintain((sql) => sql.tables())).toEqual([]);
      await migrate(db, [NOTES]);
      const steps = await migrate(db, [NOTES, `${SIZE}; ${ALONE}`, UNIQUE, 'DELETE FROM note'], { rehearse: true });
      expect(await outcomes(steps)).toEqual(['rehearsed', 'failed', 'pending']);
      expect(steps[0].transactional).toBe(false);
      expect(await db.rows('SELECT * FROM note WHERE id = 1')).toEqual([{ id: 1, body: 'a; b' }]);
      expect(await applied(db)).toEqual(['1']);
    });

    test('are applied once by runners that race', async () => {
      const add = 'INSERT INTO note (id) SELECT max(id) + 1 FROM note';
      const scripts = [NOTES, add, `${add}; ${ALONE}; ${add}`, add];
      const rivals = [db, ...[1, 2].map(() => openEngine(Engine, { dataDir: engine.dataDir }).at(db.url))];
      const steps = (await Promise.all(rivals.map((rival) => migrate(rival, scripts)))).flat();
      await Promise.all(rivals.map(({ source }) => source.disconnect()));
      const names = steps.filter(({ outcome }) => outcome !== 'skipped').map(({ name, outcome }) => name + outcome);
      expect(names.sort()).toEqual(['1applied', '2applied', '3applied', '4applied']);
      expect(await ids(db)).toEqual([1, 2, 3, 4, 5, 6]);
    });

    test.each([
      ['applied', ['applied']],
      ['rolled-back', ['applied', 'applied']],
    ])('that fail outside a transaction block deploys until they are resolved as %s', async (as, then) => {
      const scripts = [NOTES, `${ALONE}; ${UNIQUE}`, SIZE];
      const halfWay = { name: '2', outcome: 'failed', transactional: false, unresolved: true };
      expect((await migrate(db, scripts))[1]).toMatchObject(halfWay);
      await db.write('DELETE FROM note WHERE id = 2');
      await db.write('DROP INDEX IF EXISTS note_id');
      expect(await migrate(db, scripts)).toMatchObject([
        { ...halfWay, error: expect.stringMatching(/unique.*migrate resolve/is) },
        { outcome: 'pending' },
      ]);

      const resolve = (index, how) => db.maintain((sql) => sql.resolveMigration(migrationsOf(...scripts)[index], how));
      await expect(resolve(0, 'applied')).rejects.toThrow(/already recorded as applied/);
      await expect(resolve(2, 'rolled-back')).rejects.toThrow(/nothing to resolve/);
      await resolve(1, as);
      expect(await outcomes(migrate(db, scripts))).toEqual(then);
      expect(await applied(db)).toEqual(['1', '2', '3']);
    });

    test('that were cut off between two parts are resumed, unless the file has changed', async () => {
      const scripts = [NOTES, `INSERT INTO note (id) VALUES (3); ${ALONE}; INSERT INTO note (id) VALUES (4)`];
      const crashed = await db.use('maintenance', async (connection) => {
        const upkeep = connection.maintenance();
        const run = upkeep.run.bind(upkeep);
        // The runner loses its connection just after the part that is outside a transaction.
        upkeep.run = (segment) => run(segment).then(() => segment.transactional || connection.release());
        connection.maintenance = () => upkeep;
        return new Maintenance(provider, connection).migrate(migrationsOf(...scripts)).catch((error) => {
          expect(error.message).toBe('The database has been closed.');
          return [];
        });
      });
      expect(crashed.some(({ unresolved }) => unresolved)).toBe(false);
      expect(await applied(db)).toEqual(['1', '2?']);

      expect((await migrate(db, [NOTES, `${ALONE}; ${SIZE}`]))[0].error).toMatch(/file has changed/);
      expect(await outcomes(migrate(db, scripts))).toEqual(['applied']);
      expect(await ids(db)).toEqual([1, 2, 3, 4]);
    });

    test('are the same whichever way their lines end', async () => {
      const read = (text) => {
        const dir = tempDir();
        writeFiles(dir, { '1/migration.sql': text });
        return readMigrations(dir, dir, provider);
      };
      await db.maintain(async (sql) => {
        await sql.migrate(read(NOTES.replaceAll('\n', '\r\n')));
        const [{ checksum }] = await sql.appliedMigrations();
        expect(await sql.migrate(read(NOTES))).toEqual([]);
        expect([NOTES, NOTES + SIZE].map((text) => read(text)[0].matches(checksum))).toEqual([true, false]);
      });
    });
  });

  describe('the marker', () => {
    const inspect = () => db.use('read', (connection) => inspectTenant(connection));

    test('is claimed by one tenant, and given up with the data kept', async () => {
      expect(await inspect()).toEqual({ tenantId: undefined, format: 0, finished: [] });
      const claims = await Promise.allSettled(['a', 'b'].map((id) => db.maintain((sql) => sql.writeMarker(id))));
      expect(claims.map(({ reason }) => reason?.code).sort()).toEqual(['CONFLICT', undefined]);
      await migrate(db, [NOTES]);
      await db.maintain(async (sql) => {
        await sql.writeMarker('c', { replace: true });
        await sql.writeMarker('c');
        expect(await inspect()).toMatchObject({ tenantId: 'c', format: TENANT_FORMAT, finished: ['1'] });
        await sql.execute("INSERT INTO _rowhouse_token_epoch VALUES (1, 'kept')");
        await sql.releaseMarker();
        expect(await sql.readMarker()).toBeUndefined();
        await sql.execute('DELETE FROM _rowhouse_marker');
        await sql.writeMarker('d');
        expect(await sql.rows('SELECT epoch FROM _rowhouse_token_epoch')).toEqual([{ epoch: 'kept' }]);
        expect(await sql.size()).toBeGreaterThan(0);
      });
    });

    test('of a newer Rowhouse is refused', async () => {
      await db.maintain(async (sql) => {
        await sql.writeMarker('a');
        await sql.execute('UPDATE _rowhouse_marker SET format = format + 1');
        await expect(sql.writeMarker('a')).rejects.toThrow(/Upgrade Rowhouse/);
        await expect(sql.migrate(migrationsOf(NOTES))).rejects.toThrow(/Upgrade Rowhouse/);
      });
    });
  });

  describe('the fence', () => {
    beforeEach(async () => {
      await db.maintain((sql) => sql.writeMarker(db.id));
      await migrate(db, [NOTES]);
    });

    test('refuses every write and migration, serves reads, and is lifted', async () => {
      await db.maintain((sql) => sql.fence().then(() => sql.fence()));
      const writes = [
        'INSERT INTO note (id) VALUES (3)',
        "UPDATE note SET body = ''",
        'DELETE FROM note',
        "INSERT INTO _rowhouse_token_epoch VALUES (1, '')",
      ];
      for (const sql of writes) await expect(db.write(sql)).rejects.toMatchObject({ code: 'TENANT_UNAVAILABLE' });
      expect(await outcomes(migrate(db, [NOTES, SIZE]))).toEqual(['failed']);
      expect(await ids(db)).toEqual([1, 2]);

      await db.maintain(async (sql) => {
        expect(await sql.isFenced()).toBe(true);
        await sql.unfence();
        expect(await sql.isFenced()).toBe(false);
      });
      for (const sql of writes) await db.write(sql);
      expect(await outcomes(migrate(db, [NOTES, SIZE]))).toEqual(['applied']);
    });

    test('waits for a writer that is in flight', async () => {
      const seen = await db.use('write', async (writer) => {
        await writer.begin();
        await writer.query('INSERT INTO note (id) VALUES (3)', []);
        const fenced = db.maintain((sql) => sql.fence().then(() => sql.rows('SELECT id FROM note')));
        await sleep(50);
        await writer.commit();
        return fenced;
      });
      expect(seen).toHaveLength(3);
    });
  });
});

describe("Prisma's table rebuild on SQLite", () => {
  const FAMILY = `CREATE TABLE parent (id INTEGER PRIMARY KEY);
    CREATE TABLE child (id INTEGER PRIMARY KEY REFERENCES parent ON DELETE CASCADE);
    INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (1), (2);`;
  const rebuild = (where = '') => `PRAGMA defer_foreign_keys=ON; PRAGMA foreign_keys=OFF;
    CREATE TABLE new_parent (id INTEGER PRIMARY KEY, name TEXT NOT NULL DEFAULT '');
    INSERT INTO new_parent (id) SELECT id FROM parent ${where};
    DROP TABLE parent; ALTER TABLE new_parent RENAME TO parent;
    PRAGMA foreign_keys=ON; PRAGMA defer_foreign_keys=OFF;`;
  const CASCADE = 'DELETE FROM parent WHERE id = 2';
  let db;
  beforeEach(async () => (db = await openEngine(SqliteDriver).place('file:family.db')));

  test.each([
    ['as Prisma writes it', rebuild()],
    ['wrapped in BEGIN', `BEGIN; ${rebuild()} COMMIT;`],
    ['with the pragma spelled otherwise', rebuild().replace('foreign_keys=OFF', `main."foreign_keys"('no')`)],
  ])('keeps the child rows %s, and deletes cascade again afterwards', async (_, script) => {
    expect(await outcomes(migrate(db, [FAMILY, script, CASCADE]))).toEqual(['applied', 'applied', 'applied']);
    expect(await ids(db, 'child')).toEqual([1]);
  });

  test('is rolled back if it would leave rows without their parent', async () => {
    const [, step] = await migrate(db, [FAMILY, rebuild('WHERE id = 1')]);
    expect(step).toMatchObject({ outcome: 'failed', error: expect.stringMatching(/child refer to rows of parent/) });
    expect(await ids(db, 'parent')).toEqual([1, 2]);
  });

  test('is not blamed for rows that had no parent before', async () => {
    await migrate(db, [FAMILY]);
    await db.maintain((sql) => sql.script('PRAGMA foreign_keys = OFF; INSERT INTO child VALUES (9)'));
    expect(await outcomes(migrate(db, [FAMILY, rebuild()]))).toEqual(['applied']);
  });

  test('does not make the rehearsal of a later cascade fail', async () => {
    const steps = migrate(db, [FAMILY, rebuild(), CASCADE], { rehearse: true });
    expect(await outcomes(steps)).toEqual(['rehearsed', 'rehearsed', 'unrehearsed']);
  });

  test.each(["ATTACH 'other.db' AS other", "VACUUM INTO 'copy.db'"])('cannot reach another file: %s', async (sql) => {
    expect(await migrate(db, [sql])).toMatchObject([{ outcome: 'failed', error: expect.stringMatching(/outside/) }]);
  });
});
