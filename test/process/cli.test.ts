import fs from 'node:fs';
import path from 'node:path';
import { buildClientSchema, buildSchema } from 'graphql';
import { copyFixture, makeFolder, writeFiles } from '../support/apps.js';
import { encodings } from '../support/encodings.js';
import { postgresUrl, queryPostgres } from '../support/engines.js';
import { cli } from '../support/process.js';

/** Every file under `dir`, with its content. */
function filesIn(dir) {
  const files = fs.readdirSync(dir, { recursive: true }).filter((name) => fs.statSync(path.join(dir, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, fs.readFileSync(path.join(dir, name), 'utf8')]));
}

async function jsonOf(dir, args) {
  const { code, stdout, stderr } = await cli(dir, [...args, '--json']);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

describe('exit status', () => {
  test('help needs no app, and is 0', async () => {
    expect(await cli(makeFolder(), ['migrate', 'new', '--help'])).toEqual({
      code: 0,
      stdout: expect.stringContaining('Usage: rowhouse migrate new'),
      stderr: '',
    });
  });

  test.each([
    [[], 'Usage: rowhouse'],
    [['shcema'], 'Did you mean schema?'],
    [['schema', '--jsn'], 'Did you mean --json?'],
    [['migrate', 'new'], "missing required argument 'name'"],
    [['migrate', 'new', '../..'], 'It must have a letter'],
  ])('the wrong usage %j is 2', async (args, message) => {
    expect(await cli(makeFolder(), args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  test('a failure is 1, with its cause and no stack', async () => {
    const dir = copyFixture('every-feature', { 'rowhouse.config.ts': 'export default {\n  acess: {},\n};' });
    expect(await cli(dir, ['schema'])).toEqual({
      code: 1,
      stdout: '',
      stderr: 'error: rowhouse.config.ts:2: acess is not an option. Did you mean "access"?\n',
    });
  });
});

describe('schema', () => {
  test("prints only SDL, needs no settings, and ends even if the app's code leaves a timer running", async () => {
    const dir = copyFixture('every-feature', {
      '.env': 'FIELD=fromEnvFile\nPORT=not needed',
      'rowhouse.config.ts': `setInterval(() => {}, 1000);
        const field = process.env.FIELD;
        export default { typeDefs: \`extend type Query { \${field}: Int }\`, resolvers: { Query: { [field]: () => 1 } } };`,
    });
    const { code, stdout, stderr } = await cli(dir, ['schema'], {
      PORT: '',
      NODE_ENV: 'production',
      ROWHOUSE_SECRET: '',
    });
    expect(code).toBe(0);
    expect(buildSchema(stdout).getQueryType().getFields()).toHaveProperty('fromEnvFile');
    expect(stderr).toContain('warning: Place.position is not in the API');
  });

  test('--json prints an introspection result', async () => {
    const schema = buildClientSchema(await jsonOf(copyFixture('every-feature'), ['schema']));
    expect(schema.getSubscriptionType().getFields()).toHaveProperty('postChanged');
  });
});

describe('init', () => {
  test('in a Prisma project, it adds what is missing and changes nothing', async () => {
    const dir = copyFixture('every-feature', { '.gitignore': 'dist', 'package.json': '{}', 'data/prices.csv': '1' });
    const before = filesIn(dir);
    expect((await jsonOf(dir, ['init'])).created).toEqual([
      'rowhouse.config.ts',
      'data/.gitignore',
      'Dockerfile',
      '.dockerignore',
      'rowhouse-env.d.ts',
    ]);
    expect(filesIn(dir)).toMatchObject(before);
    expect(filesIn(dir)['data/.gitignore']).toMatch(/^\/secrets\.json$/m);

    const { stdout } = await cli(dir, ['init']);
    expect(stdout).toMatch(/^Nothing is missing[^]*ROWHOUSE_TENANTS_URL/);
  });

  test('beside a schema that Rowhouse cannot serve, it adds nothing', async () => {
    const files = { 'prisma/schema.prisma': 'datasource db {\n  provider = "mongodb"\n}' };
    const dir = makeFolder(files);
    expect(await cli(dir, ['init'])).toMatchObject({ code: 1, stderr: expect.stringContaining('"mongodb"') });
    expect(filesIn(dir)).toEqual(files);
  });
});

describe('migrate new', () => {
  const addModel = (file) => fs.appendFileSync(file, '\nmodel Extra {\n  id Int @id\n}\n');

  test('writes one name for both providers, holding only the change, with no database server', async () => {
    const parent = makeFolder();
    await jsonOf(parent, ['init', 'new app']);
    const dir = path.join(parent, 'new app');
    const [, saveAsUtf16] = encodings.find(([name]) => name.includes('PowerShell'));
    for (const [name, text] of Object.entries(filesIn(dir))) {
      if (name.endsWith('migration.sql')) writeFiles(dir, { [name]: saveAsUtf16(text) });
    }
    addModel(path.join(dir, 'prisma/schema.prisma'));

    const { migrations } = await jsonOf(dir, ['migrate', 'new', 'Add Extras']);
    const name = /\d{14}_add_extras/.exec(migrations[0].file)[0];
    expect(migrations).toEqual([
      { provider: 'sqlite', file: `prisma/migrations/${name}/migration.sql` },
      { provider: 'postgresql', file: `prisma/migrations-postgresql/${name}/migration.sql` },
    ]);
    for (const { file } of migrations)
      expect(filesIn(dir)[file].match(/^\w+ TABLE "\w+"/gm)).toEqual(['CREATE TABLE "Extra"']);
  });

  test('writes nothing when the migrations match, replaying extensions in a database that it then drops', async () => {
    const dir = copyFixture('every-feature');
    expect(await jsonOf(dir, ['migrate', 'new', 'nothing', '--shadow-server', postgresUrl])).toEqual({
      migrations: [],
    });
    expect(await queryPostgres(postgresUrl, `SELECT 1 FROM pg_database WHERE datname LIKE 'rowhouse_shadow%'`)).toEqual(
      [],
    );
  });

  test('an empty migration runs after one from a clock that was ahead', async () => {
    const dir = copyFixture('every-feature', { 'prisma/migrations/29990101000000_ahead/migration.sql': '' });
    expect((await jsonOf(dir, ['migrate', 'new', 'fix', '--empty'])).migrations).toEqual([
      { provider: 'postgresql', file: 'prisma/migrations/29990101000001_fix/migration.sql' },
    ]);
  });

  test('a provider that cannot take the schema is not added', async () => {
    const dir = copyFixture('every-feature');
    const before = filesIn(dir);
    expect(await cli(dir, ['migrate', 'new', 'init', '--add-provider', 'sqlite'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/prisma\/models\/types\.prisma:\d+: Field "strings"/),
    });
    expect(filesIn(dir)).toEqual(before);
  });
});
