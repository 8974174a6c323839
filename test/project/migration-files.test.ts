import { createHash } from 'node:crypto';
import { readMigrations } from '../../src/project/files/read-migrations.js';
import { makeFolder } from '../support/apps.js';
import { encodings } from '../support/encodings.js';

const sql = `CREATE TABLE "a" ("id" INTEGER);\n-- café\n`;
const sha256 = (content) => createHash('sha256').update(content).digest('hex');

function read(files) {
  const dir = makeFolder(files);
  return readMigrations(dir, dir, 'sqlite');
}

const migrationOf = (content) => read({ '1_init/migration.sql': content })[0];

test("migrations come in Prisma's order, whatever else is in the folder", () => {
  const files = ['10_b', '2_c', '10_B', '.cache'].map((name) => [`${name}/migration.sql`, sql]);
  const migrations = read({
    ...Object.fromEntries(files),
    'README.md': '',
    'migration_lock.toml': 'provider = "sqlite"',
  });
  expect(migrations.map(({ name }) => name)).toEqual(['10_B', '10_b', '2_c']);
});

test('the checksum is the one that Prisma records', () => {
  expect(migrationOf(sql).checksum).toBe(sha256(sql));
});

test.each(encodings)('a migration saved %s is the same migration', (_, save) => {
  const [clean, saved] = [migrationOf(sql), migrationOf(save(sql))];
  expect(saved.sql).toBe(sql);
  expect([saved.matches(clean.checksum), clean.matches(saved.checksum)]).toEqual([true, true]);
});

test('one that Prisma applied from a Windows checkout is not a changed migration', () => {
  expect(migrationOf(sql).matches(sha256(sql.replaceAll('\n', '\r\n')))).toBe(true);
});

test('an edited migration is a changed one', () => {
  expect(migrationOf(sql.replace('INTEGER', 'TEXT')).matches(sha256(sql))).toBe(false);
});

test('data that is not UTF-8 is refused, not stored under a guessed encoding', () => {
  const script = Buffer.from(`${sql}INSERT INTO "a" VALUES ('\xa3\xf3d\x9f');\n`, 'latin1');
  expect(() => migrationOf(script)).toThrow(/^1_init\/migration\.sql:2: .* Save the file as UTF-8/);
});

test('a migration with no script is refused, not skipped', () => {
  expect(() => read({ '1_init/up.sql': sql })).toThrow(/^1_init: This migration has no migration\.sql/);
});

test("another provider's migrations are refused", () => {
  expect(() => read({ 'migration_lock.toml': '\uFEFFprovider = "postgresql"\r\n' })).toThrow(
    /^migration_lock\.toml: These migrations are for postgresql/,
  );
});
