import { makeFolder } from '../support/apps.js';
import { MODEL_NAMES, writeLargeApp } from '../support/large-app.js';
import { cli, makeEnv, serve } from '../support/process.js';

const uncapitalize = (name) => name[0].toLowerCase() + name.slice(1);

describe.each(['sqlite', 'postgresql', 'postgresql-schema'])('50 models and 160 migrations, on %s', (engine) => {
  const EARLIER = 40;
  let server, veteran, deploy;

  // One tenant lives through the last 120 migrations with rows in its tables; others are registered after them.
  beforeAll(async () => {
    const env = await makeEnv({ engine });
    const old = await serve(writeLargeApp(makeFolder(), { migrations: EARLIER }), env);
    const { key, data } = await old.register('veteran');
    await data(`mutation { createOffice(data: { code: "AMS", name: "Amsterdam", parentId: 1,
      employeeChildren: { create: [{ code: "E1", name: "Ada" }] } }) { id } }`);
    await old.stop();

    const dir = writeLargeApp(makeFolder());
    deploy = await cli(dir, ['migrate', 'deploy'], env);
    server = await serve(dir, env);
    veteran = server.tenant('veteran', key);
  });
  afterAll(() => server?.stop());

  test('a tenant keeps its rows through table rebuilds, and gets the data fixes', async () => {
    expect(deploy).toMatchObject({ code: 0 });
    expect(
      await veteran.data('{ employees { nodes { slug status parent { slug status parent { name } } } } }'),
    ).toEqual({
      employees: {
        nodes: [
          {
            slug: 'e1',
            status: 'STAGE_4',
            parent: { slug: 'ams', status: 'STAGE_2', parent: { name: "Head office; it's first" } },
          },
        ],
      },
    });
  });

  test('a new tenant can write and read every model', async () => {
    const tenant = await server.register('newcomer');
    for (const name of MODEL_NAMES) {
      const { row } = await tenant.data(
        `mutation { row: create${name}(data: { code: "x", name: "${name}", status: STAGE_7, parentId: 1 }) { id } }`,
      );
      expect(await tenant.data(`{ row: ${uncapitalize(name)}(id: ${row.id}) { name status parent { id } } }`)).toEqual({
        row: { name, status: 'STAGE_7', parent: { id: 1 } },
      });
    }
  });
});
