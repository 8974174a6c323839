import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';

// The fields `mode`, `path`, `equals` and `some` have the names of filter words.
const schema = `
  model Folder {
    id     Int    @id
    mode   String
    path   String
    equals String
    extra  Json
    files  File[]
  }

  model File {
    id       Int    @id
    name     String
    some     String
    size     Int    @default(0)
    folderId Int
    folder   Folder @relation(fields: [folderId], references: [id], onDelete: Cascade)
  }
`;

// The named filter's argument has a key with the name of a relation.
const minSize = { type: 'MinSize', where: ({ files }) => ({ files: { some: { size: { gte: files } } } }) };
const config = { typeDefs: 'input MinSize { files: Int }', models: { Folder: { filters: { minSize } } } };

describe.each(engines)('a bulk write on %s', (engine) => {
  let app, owner;

  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), config, engine });
    owner = app.tenant('acme', (await app.rowhouse.registerTenant({ slug: 'acme' })).apiKey);
    await app.rowhouse.withTenant('acme', async ({ db }) => {
      for (const [id, text] of ['a', 'b'].entries()) {
        const files = { create: { id, name: text, some: text } };
        await db.folder.create({ data: { id, mode: text, path: text, equals: text, extra: { mode: text }, files } });
      }
    });
  });
  afterAll(() => app.stop());

  test.each([
    '{ folder: { is: { path: { contains: $unset, mode: insensitive } } } }',
    '{ folder: { is: { path: { not: { contains: $unset, mode: insensitive } } } } }',
    '{ folder: { is: { extra: { path: ["mode"], string_contains: $unset } } } }',
    '{ folder: { is: { extra: { not: { mode: $unset } } } } }',
    '{ folder: { is: { extra: { array_contains: [{ mode: $unset }] } } } }',
    '{ folder: { is: { equals: { contains: $unset } } } }',
    '{ folder: { files: { some: { name: { contains: $unset, mode: insensitive } } } } }',
    '{ folder: { files: { some: { some: { contains: $unset } } } } }',
  ])('is refused when an unset variable has emptied %s', async (where) => {
    for (const field of [`updateFiles(where: ${where}, data: { size: 1 })`, `deleteFiles(where: ${where})`]) {
      const { errors } = await owner(`mutation ($unset: String) { ${field} { count } }`);
      expect(errors?.map(({ message }) => message)).toEqual([expect.stringContaining('A bulk write needs a filter')]);
    }
    expect(await owner.data('{ files { nodes { size } } }')).toEqual({ files: { nodes: [{ size: 0 }, { size: 0 }] } });
  });

  test.each([
    ['{ folder: { is: { mode: { equals: "a" } } } }', 1],
    ['{ folder: { is: { path: { contains: "A", mode: insensitive } } } }', 1],
    ['{ folder: { is: { extra: { path: ["mode"], string_contains: "a" } } } }', 1],
    ['{ folder: { is: { extra: { not: { mode: "a" } } } } }', 1],
    ['{ folder: { is: { extra: { path: ["mode"], not: [] } } } }', 2],
    ['{ folder: { is: { minSize: { files: 0 } } } }', 2],
    ['{ folder: { files: { some: {} } } }', 2],
    ['{ id: { in: [] } }', 0],
  ])('takes the rows of %s', async (where, count) => {
    const data = await owner.data(`mutation { updateFiles(where: ${where}, data: { size: 0 }) { count } }`);
    expect(data).toEqual({ updateFiles: { count } });
  });
});
