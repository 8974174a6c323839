import { readApp } from '../../src/project/files/read-app.js';
import { adaptSchema } from '../../src/project/schema/adapt-schema.js';
import { makeApp } from '../support/apps.js';
import { startApp } from '../support/server.js';
import { engines } from '../../src/database/engines/registry.js';

const schema = String.raw`
  model Event {
    id      BigInt @id @default(autoincrement())
    token   String @default(dbgenerated("gen_random_uuid()")) @db.Uuid
    options Json   @default("{\"text\": \"it's\"}")
    tags    Json?  @default("[]")
    mark    Bytes  @default("aGk=")
  }`;

describe('defaults that Prisma Migrate cannot write for SQLite', () => {
  let dir, app, tenant;
  beforeAll(async () => {
    dir = await makeApp({ schema });
    app = await startApp({ dir, engine: 'sqlite' });
    tenant = await app.register('acme');
  });
  afterAll(() => app?.stop());

  const defaults = { options: { text: "it's" }, tags: [], mark: 'aGk=' };

  test('apply to a row that the API creates', async () => {
    expect(await tenant.data('mutation { createEvent(data: {}) { id token options tags mark } }')).toEqual({
      createEvent: { id: '1', token: expect.stringMatching(/^[\da-f-]{36}$/), ...defaults },
    });
  });

  test('apply to a row that SQL inserts, and ids count past 53 bits', async () => {
    await app.rowhouse.withTenant(
      'acme',
      ({ db }) => db.$executeRaw`INSERT INTO "Event" (id, token) VALUES (9007199254740992, '')`,
    );
    expect(await tenant.data('{ event(id: "9007199254740992") { options tags mark } }')).toEqual({ event: defaults });
    expect(await tenant.data('mutation { createEvent(data: {}) { id } }')).toEqual({
      createEvent: { id: '9007199254740993' },
    });
  });

  test('are no change in the next migration', async () => {
    const { schema: source } = await readApp(dir);
    const { migrations } = app.fleet.project.providers.get('sqlite');
    expect(await engines.sqlite.diffSchema(adaptSchema(source, 'sqlite'), migrations)).toBe('');
  });
});
