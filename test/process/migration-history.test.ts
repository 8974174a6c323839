import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { PostgresEngine } from '../../src/database/postgres/postgres-engine.js';
import { SqliteEngine } from '../../src/database/sqlite/sqlite-engine.js';
import { packageRoot } from '../../src/project/package-root.js';
import { readMigrations } from '../../src/project/read-migrations.js';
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
    const db = await openEngine(provider === 'sqlite' ? SqliteEngine : PostgresEngine).place(url);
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
