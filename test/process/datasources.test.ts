import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';

const apps = [];
afterAll(() => Promise.all(apps.map((app) => app.stop())));

async function start(dir, engine) {
  apps.push(await startApp({ dir, engine }));
  return apps.at(-1);
}

describe('a schema that spans several PostgreSQL schemas', () => {
  let dir;
  beforeAll(async () => {
    dir = await makeApp({
      schema: `
        datasource db {
          provider = "postgresql"
          schemas  = ["public", "staff"]
        }
        enum Grade {
          JUNIOR
          SENIOR
          @@schema("staff")
        }
        model Clerk {
          id    Int    @id @default(autoincrement())
          grade Grade
          desks Desk[]
          @@schema("staff")
        }
        model Desk {
          id     Int     @id @default(autoincrement())
          clerks Clerk[]
          @@schema("public")
        }`,
    });
  });

  test.each(engines)('is served on %s', async (engine) => {
    const tenant = await (await start(dir, engine)).register('acme');
    await tenant.data('mutation { createClerk(data: { id: 5, grade: SENIOR, desks: { create: [{}] } }) { id } }');
    expect(await tenant.data('mutation { createClerk(data: { grade: JUNIOR }) { id } }')).toEqual({
      createClerk: { id: 6 },
    });
    expect(
      await tenant.data(
        '{ desks(where: { clerks: { some: { grade: { in: [SENIOR] } } } }) { nodes { clerks { nodes { id } } } } }',
      ),
    ).toEqual({
      desks: { nodes: [{ clerks: { nodes: [{ id: 5 }] } }] },
    });
  });

  test('is refused where tenants share a database, as they would share its other schemas', async () => {
    const app = await start(dir, 'postgresql-schema');
    await expect(app.register('acme')).rejects.toThrow('has a @@schema');
    expect((await app.at('acme.localhost')('{ __typename }')).code).toBe('TENANT_NOT_FOUND');
  });
});

test('a schema that names only "public" keeps tenants apart in a shared database', async () => {
  const dir = await makeApp({
    schema: `
      datasource db {
        provider = "postgresql"
        schemas  = ["public"]
      }
      enum Grade {
        SENIOR
        @@schema("public")
      }
      model Clerk {
        id    Int   @id
        grade Grade
        @@schema("public")
      }`,
  });
  const app = await start(dir, 'postgresql-schema');
  const tenants = [await app.register('acme'), await app.register('globex')];
  await tenants[0].data('mutation { createClerk(data: { id: 1, grade: SENIOR }) { id } }');
  const count = (tenant) => tenant.data('{ clerks(where: { grade: { in: [SENIOR] } }) { totalCount } }');
  expect(await Promise.all(tenants.map(count))).toEqual([{ clerks: { totalCount: 1 } }, { clerks: { totalCount: 0 } }]);
});
