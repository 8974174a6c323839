import { z } from 'zod';
import * as rowhouse from '../../src/index.js';
import { loadProject } from '../../src/project/load-project.js';
import { notesApp } from '../server/notes-app.js';
import { copyFixture, writeFiles } from '../support/apps.js';
import { encodings } from '../support/encodings.js';
import { makeEnv } from '../support/environment.js';

const fail = (loading) =>
  loading.then(
    () => 'loaded',
    ({ message }) => message,
  );

describe('the shape of a configuration', () => {
  let dir;
  beforeAll(() => {
    dir = copyFixture('every-feature');
  });

  test('every option is accepted, and reaches the app as it was given', async () => {
    const config = {
      typeDefs: ['extend type Query { a: Int }'],
      resolvers: { Query: { a: () => 1 } },
      plugins: [{}],
      services: { mail: () => ({}) },
      seed() {},
      models: {
        Post: {
          name: 'Article',
          filters: { mine: { type: 'Boolean', where: () => ({}) } },
          computed: { loud: { type: 'String', needs: ['title'], resolve: () => '' } },
          readOnly: ['author'],
          operations: { delete: false },
          validate: undefined,
        },
      },
      events: { sent: [() => {}] },
      access: { clerk: { Post: { read: true, update: () => ({}), fields: { read: ['title'] } }, $call: ['a'] } },
      limits: { depth: 5 },
      tenancy: ['subdomain', { header: 'x-tenant' }, () => 'acme'],
      settings: { schema: z.object({}), defaults: {} },
      hooks: { registered() {} },
    };
    expect((await loadProject(dir, rowhouse, config)).config).toBe(config);
  });

  test.each([
    [{ acess: {} }, 'acess is not an option. Did you mean "access"?'],
    [{ seed: 'seed.ts' }, 'seed must be a function, not "seed.ts".'],
    [{ models: { post: {} } }, 'models.post is not a model in the Prisma schema. Did you mean "Post"?'],
    [{ models: { Post: { name: 'my post' } } }, 'models.Post.name must be a GraphQL name, not "my post".'],
    [
      { models: { Post: { readOnly: ['titel'] } } },
      'models.Post.readOnly[0] is "titel", which is not a field of Post. Did you mean "title"?',
    ],
    [
      { models: { Post: { computed: { a: { type: 'Int', resolve() {} } } } } },
      'models.Post.computed.a.needs is missing. It must be a list.',
    ],
    [
      { access: { clerk: { Post: { write: true } } } },
      'access.clerk.Post.write is not a kind of rule. Choose from read, create, update, delete, fields.',
    ],
    [
      { access: { clerk: { Post: { read: { id: 1 } } } } },
      'access.clerk.Post.read must be true, false or a function, not an object.',
    ],
    [{ limits: { depth: '5' } }, 'limits.depth must be a whole number above 0, not "5".'],
    [{ tenancy: ['header'] }, 'tenancy[0] is "header", which is not a strategy. Choose from subdomain, domain, path.'],
    [{ tenancy: [{ header: undefined }] }, 'tenancy[0].header is missing. It must be a string.'],
    [{ settings: { schema: {} } }, 'settings.schema must be a Standard Schema, such as a Zod object, not an object.'],
    [() => ({}), 'The configuration must be an object, not a function.'],
  ])('%j is refused', async (config, message) => {
    expect(await fail(loadProject(dir, rowhouse, config))).toBe(message);
  });
});

describe('rowhouse.config.ts', () => {
  const load = (config, files = {}) =>
    loadProject(copyFixture('every-feature', { 'rowhouse.config.ts': config, ...files }), rowhouse);

  test.each(encodings)('can be saved %s', async (_, save) => {
    const { config } = await load(
      save('// A note.\nexport default {\n  settings: { defaults: { name: "café" } },\n};\n'),
    );
    expect(config.settings.defaults.name).toBe('café');
  });

  test("imports the running package, the app's TypeScript and its path aliases", async () => {
    const { config } = await load(
      `import { defineConfig } from 'rowhouse';
      import { seed } from '@/seed.js';
      export default defineConfig({ seed });`,
      {
        'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
        'src/seed.ts': `import { RowhouseError } from 'rowhouse';
          export const seed = (): Error => new RowhouseError('CONFLICT', 'No.');`,
      },
    );
    expect(config.seed()).toBeInstanceOf(rowhouse.RowhouseError);
  });

  test('gets every export of the package when the app is opened with createRowhouse', async () => {
    const file = `import * as imported from 'rowhouse';
      export default { services: { imported: () => imported } };`;
    const opened = await rowhouse.createRowhouse({
      dir: await notesApp({ 'rowhouse.config.ts': file }),
      env: await makeEnv(),
    });
    try {
      await opened.registerTenant({ slug: 'acme' });
      const imported = await opened.withTenant('acme', ({ services }) => ({ ...services.imported }));
      expect(imported).toMatchObject({ ...rowhouse });
    } finally {
      await opened.close();
    }
  });

  test('may be CommonJS', async () => {
    const dir = copyFixture('every-feature', { 'rowhouse.config.cjs': 'module.exports = { users: false };' });
    expect((await loadProject(dir)).config.users).toBe(false);
  });

  test('is read afresh, with what it imports', async () => {
    const { dir } = await load('export { default } from "./more.js";', {
      'more.ts': 'export default { users: true };',
    });
    writeFiles(dir, { 'more.ts': 'export default { users: false };' });
    expect((await loadProject(dir)).config.users).toBe(false);
  });

  test.each([
    ['a syntax error', 'export default {\n  users: true,,\n};', /^rowhouse\.config\.ts:2: Unexpected token/],
    ['a throw', 'type A = 1;\n\nthrow new Error("No key.");', /^rowhouse\.config\.ts:3: No key\.$/],
    ['a missing import', '\nimport "./gone.ts";', /^rowhouse\.config\.ts:2: Cannot find module '\.\/gone\.ts'/],
    ['a fault in an import', 'import "./src/broken.js";', /^src\/broken\.ts:2: Unexpected token/],
    ['an import in UTF-16', 'import "./src/wide.js";', /^src\/wide\.ts: .* Save it as UTF-8/],
    ['no default export', 'export const config = {};', /^rowhouse\.config\.ts: It has no default export/],
    [
      'wrong keys',
      'export default {\n  hooks: { created() {} },\n  access: {\n    a: { Post: {} },\n    b: {\n      Post: 1,\n    },\n  },\n};',
      /^rowhouse\.config\.ts:6: access\.b\.Post must be an object.*\nrowhouse\.config\.ts:2: hooks\.created is not an event/,
    ],
  ])('with %s gets its file, line and cause', async (_, config, message) => {
    const files = { 'src/broken.ts': '\nconst = 1;', 'src/wide.ts': Buffer.from('\uFEFFexport {};', 'utf16le') };
    expect(await fail(load(config, files))).toMatch(message);
  });

  test('a second configuration file is refused, not ignored', async () => {
    expect(await fail(load('export default {};', { 'rowhouse.config.js': '' }))).toMatch(/has both .* Keep one/);
  });
});
