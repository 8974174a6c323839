import { execFile, spawnSync } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { PostgresDriver } from '../../src/database/engines/postgres/postgres-driver.js';
import { SqliteDriver } from '../../src/database/engines/sqlite/sqlite-driver.js';
import { packageRoot } from '../../src/project/package-root.js';
import { readMigrations } from '../../src/project/files/read-migrations.js';
import { openEngine } from '../database/bare-engine.js';
import { makeFolder, writeFiles } from '../support/apps.js';
import { createPostgresDatabase, engines } from '../support/engines.js';

test.each(engines)(
  'Rowhouse and Prisma Migrate each carry on from the history of the other, on %s',
  async (provider) => {
    const dir = makeFolder();
    const url = provider === 'sqlite' ? `file:${path.join(dir, 'app.db')}` : await createPostgresDatabase();
    writeFiles(dir, {
      'prisma.config.mjs': `export default ${JSON.stringify({ datasource: { url } })};`,
      'prisma/schema.prisma': `datasource db {\n  provider = "${provider}"\n}\n`,
      'prisma/migrations/migration_lock.toml': `provider = "${provider}"\n`,
    });
    const db = await openEngine(provider === 'sqlite' ? SqliteDriver : PostgresDriver).place(url);
    const add = (name, sql) => writeFiles(dir, { [`prisma/migrations/${name}/migration.sql`]: sql });
    const migrations = () => readMigrations(dir, path.join(dir, 'prisma/migrations'), provider);
    const deploy = async () =>
      (await db.maintain((sql) => sql.migrate(migrations()))).map(({ name, outcome }) => `${name} ${outcome}`);

    async function prisma(...args) {
      const cli = path.join(packageRoot, 'node_modules/prisma/build/index.js');
      const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
      const run = promisify(execFile)(process.execPath, [cli, 'migrate', ...args], { cwd: dir, env });
      const { stdout, stderr } = await run.catch((error) => error);
      return stdout + stderr;
    }

    add('1', 'CREATE TABLE note (id INTEGER);\r\nINSERT INTO note VALUES (1), (1);\r\n');
    expect(await deploy()).toEqual(['1 applied']);

    add('2', 'ALTER TABLE note ADD body TEXT;\n');
    add('3', 'CREATE UNIQUE INDEX note_id ON note (id);\n');
    expect(await prisma('deploy')).toMatch(/P3018[^]*Migration name: 3/);
    await db.write('DELETE FROM note');
    expect(await deploy()).toEqual(['3 failed']);
    await db.maintain((sql) => sql.resolveMigration(migrations()[2], 'rolled-back'));

    add('4', `${provider === 'sqlite' ? 'VACUUM' : 'CREATE INDEX CONCURRENTLY ON note (body)'};\nDROP TABLE absent;\n`);
    expect(await deploy()).toEqual(['3 applied', '4 failed']);
    expect(await prisma('resolve', '--applied', '4')).toMatch(/marked as applied/);

    add('5', 'DROP TABLE note;\n');
    expect(await deploy()).toEqual(['5 applied']);
    expect(await prisma('status')).toMatch(/up to date/);
    const applied = await db.maintain((sql) => sql.appliedMigrations());
    expect(applied.map(({ checksum }, index) => migrations()[index].matches(checksum))).toEqual(Array(5).fill(true));
  },
);

test('kill -9 after any statement of a SQLite table rebuild leaves the old version whole, and a rerun finishes', async () => {
  const dir = makeFolder({
    '1/migration.sql': `CREATE TABLE parent (id INTEGER PRIMARY KEY);
      CREATE TABLE child (id INTEGER REFERENCES parent ON DELETE CASCADE);
      INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1);`,
  });
  const db = await openEngine(SqliteDriver, { dataDir: dir }).place('file:app.db');
  const deploy = () => db.maintain((sql) => sql.migrate(readMigrations(dir, dir, 'sqlite')));
  await deploy();
  const rebuild = [
    'CREATE TABLE new_parent (id INTEGER PRIMARY KEY, name TEXT)',
    'INSERT INTO new_parent (id) SELECT id FROM parent',
    'DROP TABLE parent',
    'ALTER TABLE new_parent RENAME TO parent',
  ];
  writeFiles(dir, { '2/migration.sql': ['PRAGMA foreign_keys=OFF', ...rebuild].join(';\n') });

  const built = (file) => JSON.stringify(new URL(`../../dist/${file}.js`, import.meta.url).href);
  const runner = `import { SqliteDriver } from ${built('database/engines/sqlite/sqlite-driver')};
    import { migrate } from ${built('database/migrate/migrate')};
    import { readMigrations } from ${built('project/files/read-migrations')};
    const engine = new SqliteDriver({ dataDir: '.', maxConnections: 8, transactionTimeout: 10000 });
    const connection = await engine.dataSource('file:app.db', '').acquire('maintenance');
    const script = connection.script.bind(connection);
    connection.script = (sql) => script(sql).then(() => sql === process.argv[1] && process.kill(process.pid, 'SIGKILL'));
    await migrate(connection, readMigrations('.', '.', 'sqlite'), {});`;
  const family = 'SELECT parent.* FROM parent JOIN child USING (id)';
  for (const statement of rebuild) {
    const { signal, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', runner, statement], {
      cwd: dir,
    });
    expect([String(stderr), signal, await db.rows(family)]).toEqual(['', 'SIGKILL', [{ id: 1 }]]);
  }
  expect(await deploy()).toMatchObject([{ name: '2', outcome: 'applied' }]);
  expect(await db.rows(family)).toEqual([{ id: 1, name: null }]);
});
