import fs from 'node:fs';
import path from 'node:path';
import { loadProject } from '../../src/project/load-project.js';
import { readApp } from '../../src/project/files/read-app.js';
import { makeFolder, writeFiles } from '../support/apps.js';
import { encodings } from '../support/encodings.js';

const datasource = (provider) => `datasource db {\n  provider = "${provider}"\n}\n`;
const note = '/// A café note.\nmodel Note {\n  id Int @id\n}\n';
const schema = datasource('sqlite') + note;

describe('finding the schema and its migrations', () => {
  test.each([
    ['at the top', { 'schema.prisma': schema }, 'migrations'],
    ["in Prisma 5's folder", { 'prisma/schema/a.prisma': schema, 'prisma/migrations/.keep': '' }, 'prisma/migrations'],
    [
      'through package.json',
      { 'package.json': '\uFEFF{ "prisma": { "schema": "db/app.prisma" } }', 'db/app.prisma': schema },
      'db/migrations',
    ],
    [
      'through a Prisma config',
      {
        '.config/prisma.ts': `import path from 'node:path';
          export default { schema: path.join('..', 'db'), migrations: { path: '../history' } } satisfies object;`,
        'db/deep/main.prisma': schema,
        'prisma/schema.prisma': 'not this one',
      },
      'history',
    ],
  ])('%s', async (_, files, migrations) => {
    const dir = makeFolder(files);
    expect((await readApp(dir)).folders).toEqual({
      sqlite: path.join(dir, migrations),
      postgresql: path.join(dir, `${migrations}-postgresql`),
    });
  });

  test("a client generated into the schema's folder is not part of the schema", async () => {
    const dir = makeFolder({
      'prisma/schema/main.prisma': schema,
      'prisma/schema/generated/schema.prisma': schema,
      'prisma/schema/generated/index-browser.js': '',
    });
    expect((await readApp(dir)).schema.files.map(({ file }) => file)).toEqual(['prisma/schema/main.prisma']);
  });
});

test.each(encodings)('a Prisma config and a package.json saved %s name the same folders', async (_, save) => {
  const dir = makeFolder({
    'prisma.config.ts': save('// Paths.\nexport default {\n  migrations: { path: "étapes" },\n};\n'),
    'package.json': save('{\n  "prisma": { "schema": "modèle" }\n}\n'),
    'modèle/main.prisma': schema,
  });
  expect((await readApp(dir)).folders.sqlite).toBe(path.join(dir, 'étapes'));
});

test.each(encodings)('a schema saved %s gives the same model, and is not edited', async (_, save) => {
  const dir = makeFolder({ 'prisma/schema.prisma': save(schema) });
  expect((await loadProject(dir)).models.get('Note').description).toBe('A café note.');
  expect(fs.readFileSync(path.join(dir, 'prisma/schema.prisma')).equals(save(schema))).toBe(true);
});

test('a @hidden that hides nothing gets a notice', async () => {
  const lines = [
    '// @hidden',
    'model Login {',
    '  id   Int    @id',
    '  hash String // @hidden',
    '  /// @hidden',
    '  salt String',
    '  pin  String /// @hidden',
    '}',
    'enum Role {',
    '  /// @hidden',
    '  ROOT',
    '}',
  ];
  const { notices } = await loadProject(
    makeFolder({ 'schema.prisma': `${lines.join('\n')}\n${datasource('sqlite')}` }),
  );
  expect(notices.flatMap((notice) => /^(.*) is in the API/.exec(notice)?.[1] ?? [])).toEqual([
    'schema.prisma:1: Login',
    'schema.prisma:4: Login.hash',
    'schema.prisma:10: Role.ROOT',
  ]);
});

test('the client is generated once, also by loads that race, and again when the schema changes', async () => {
  const dir = makeFolder({ 'prisma/schema.prisma': schema, 'node_modules/.keep': '' });
  const clients = () => fs.readdirSync(path.join(dir, 'node_modules/.rowhouse'));
  await Promise.all([loadProject(dir), loadProject(dir)]);
  expect(clients()).toHaveLength(1);

  writeFiles(dir, { 'prisma/schema.prisma': schema.replace('Note', 'Memo') });
  expect([...(await loadProject(dir)).models.keys()]).toEqual(['Memo']);
  expect(clients()).toHaveLength(2);
});

test("what only PostgreSQL has is left out of SQLite's client", async () => {
  const project = await loadProject(
    makeFolder({
      'prisma/migrations-sqlite/.keep': '',
      'prisma/schema.prisma': `
        datasource pg {
          provider = "postgres"
          schemas  = ["sales", "staff"]
        }
        enum Kind {
          A
          @@schema("staff")
        }
        model Note {
          id       Int    @id(map: "note_key")
          text     String @default("@pg.Text, map: \\"x\\"") @pg.VarChar(20)
          kind     Kind
          parentId Int?
          parent   Note?  @relation("tree", map: "note_parent", fields: [parentId], references: [id])
          children Note[] @relation("tree")
          @@index([text(ops: raw("gin_trgm_ops"))], type: Gin, map: "search")
          @@schema("sales")
        }`,
    }),
  );
  expect([...project.providers.keys()]).toEqual(['postgresql', 'sqlite']);
  expect([project.models.get('Note').schema, project.enums.get('Kind').schema]).toEqual(['sales', 'staff']);
  expect(project.models.get('Note').fields.get('text').nativeType.name).toBe('VarChar');
  expect(project.notices).toContainEqual(expect.stringContaining('prisma/migrations-sqlite holds no migrations'));
});

describe('a broken app gets its file, line and cause', () => {
  const refusalOf = (files) =>
    loadProject(makeFolder(files)).then(
      () => 'loaded',
      ({ message }) => message,
    );

  test('for each fault, counting the lines that Rowhouse takes out', async () => {
    const refusal = await refusalOf({
      'prisma/schema/main.prisma': `generator x {\n  provider = "x"\n}\n${datasource('sqlite')}model A {\n  id Intt @id\n}`,
      'prisma/schema/more/b.prisma': 'model B {\r\n  id Int @id\r\n  c C\r\n}',
    });
    expect(refusal).toContain('prisma/schema/main.prisma:8: Type "Intt" is neither a built-in type');
    expect(refusal).toContain('\n    id Intt @id\n');
    expect(refusal).toContain('prisma/schema/more/b.prisma:3: Type "C" is neither');
  });

  test('when the second provider cannot take the schema', async () => {
    const refusal = await refusalOf({
      'prisma/schema.prisma': `${datasource('postgresql')}model A {\n  id Int @id\n  tags String[]\n}`,
      'prisma/migrations-sqlite/.keep': '',
    });
    expect(refusal).toMatch(/^prisma\/schema\.prisma:6: Field "tags"[^]*because prisma\/migrations-sqlite exists/);
  });

  test.each([
    ['no schema', {}, /no Prisma schema in .* `rowhouse init`/],
    ['no datasource', { 'schema.prisma': note }, /^schema\.prisma: The schema has no datasource/],
    [
      'UTF-8 and a stray byte',
      { 'schema.prisma': Buffer.concat([Buffer.from(schema), Buffer.from('// \xe9', 'latin1')]) },
      /^schema\.prisma:8: This line is not UTF-8/,
    ],
    ['MySQL', { 'schema.prisma': datasource('mysql') }, /^schema\.prisma:2: The provider is "mysql"/],
    ['an open block', { 'schema.prisma': `${schema}model B {\n` }, /^schema\.prisma:8: This block has no closing/],
    [
      'a Prisma config that names a missing schema',
      { 'prisma.config.ts': 'export default { schema: "gone.prisma" }' },
      /^prisma\.config\.ts: .*gone\.prisma, does not exist/,
    ],
  ])('with %s', async (_, files, refusal) => {
    expect(await refusalOf(files)).toMatch(refusal);
  });
});
