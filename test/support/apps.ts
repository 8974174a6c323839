import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../src/project/package-root.js';
import { adaptSchema } from '../../src/project/schema/adapt-schema.js';
import { readSchema } from '../../src/project/schema/read-schema.js';
import { engines } from '../../src/database/engines/registry.js';

// Inside the checkout, so that every app finds its packages and shares the cache of generated clients.
const scratch = path.join(packageRoot, '.tmp');

const appDirs = [];
afterAll(() => appDirs.forEach((dir) => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 })));

/** Writes `{ 'relative/path': content }` into `dir`. */
export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), content);
  }
}

/** A folder that holds just these files. It is removed when the test file ends. */
export function makeFolder(files = {}) {
  fs.mkdirSync(path.join(scratch, 'apps'), { recursive: true });
  const dir = fs.mkdtempSync(path.join(scratch, 'apps', 'app-'));
  appDirs.push(dir);
  writeFiles(dir, files);
  return dir;
}

/** A copy of an app in test/fixtures, with `files` written over it. */
export function copyFixture(name, files = {}) {
  const dir = makeFolder();
  fs.cpSync(path.join(packageRoot, 'test/fixtures', name), dir, { recursive: true });
  writeFiles(dir, files);
  return dir;
}

/**
 * An app with the migration `0001_init` for each provider that can take `schema`, and `files` written over it.
 * A schema with no datasource gets one for PostgreSQL, whose migrations are then in prisma/migrations, with
 * SQLite's in prisma/migrations-sqlite.
 */
export async function makeApp({ schema, files = {} }) {
  const datasource = /^\s*datasource\s/m.test(schema) ? '' : '\ndatasource db {\n  provider = "postgresql"\n}\n';
  const dir = makeFolder({ 'prisma/schema.prisma': schema + datasource });
  const source = readSchema(dir, path.join(dir, 'prisma/schema.prisma'));

  await Promise.all(
    ['postgresql', 'sqlite'].map(async (provider) => {
      const own = provider === source.provider;
      const sql = await firstMigration(adaptSchema(source, provider), { optional: !own && provider === 'sqlite' });
      if (sql === null) return;
      writeFiles(path.join(dir, own ? 'prisma/migrations' : `prisma/migrations-${provider}`), {
        '0001_init/migration.sql': sql,
        'migration_lock.toml': `provider = "${provider}"\n`,
      });
    }),
  );
  writeFiles(dir, files);
  return dir;
}

/** Rewrites the SQL that `makeApp` put in one of the app's folders of migrations. */
export function editFirstMigration(dir, folder, change) {
  const file = path.join(dir, 'prisma', folder, '0001_init/migration.sql');
  fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));
}

/** Prisma's SQL for the schema, or null if it is `optional` and Prisma refuses it. Kept between runs. */
async function firstMigration(schema, { optional }) {
  const hash = createHash('sha256').update(JSON.stringify(schema)).digest('hex');
  const file = path.join(scratch, 'migrations', `${hash}.json`);
  if (!fs.existsSync(file)) {
    const sql = await engines[schema.provider].diffSchema(schema, []).catch((error) => {
      if (optional && /^prisma.schema\.prisma:\d+/.test(error.message)) return null;
      throw error;
    });
    const draft = randomUUID();
    writeFiles(path.dirname(file), { [draft]: JSON.stringify(sql) });
    fs.renameSync(path.join(path.dirname(file), draft), file);
  }
  return JSON.parse(fs.readFileSync(file, 'utf8'));
}
