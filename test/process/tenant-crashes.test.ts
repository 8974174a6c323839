import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import {
  codeOf,
  databaseExists,
  databaseUrlOf,
  emptyDatabase,
  fleetApp,
  mutate,
  refusal,
  show,
  titlesOf,
} from '../catalog/fleet-app.js';
import { startApp } from '../support/server.js';

const script = fileURLToPath(new URL('stall-operations.js', import.meta.url));
const config = { seed: ({ db }) => db.note.create({ data: { title: 'Welcome' } }) };

describe.each([
  ['sqlite', 'sqlite'],
  ['sqlite', 'postgresql-schema'],
  ['postgresql', 'sqlite'],
  ['postgresql', 'postgresql'],
])('kill -9 with the catalog on %s and tenants on %s', (catalog, engine) => {
  let dir, app;
  beforeAll(async () => {
    dir = await fleetApp();
    app = await startApp({ dir, config, catalog, engine });
  });
  afterAll(() => app?.stop());

  const numbered = (prefix, length) => Array.from({ length }, (_, step) => ({ slug: `${prefix}-${step}` }));

  /** The last input must outrun the steps, or a step would go untested. */
  async function crash(operation, inputs) {
    const options = { cwd: dir, env: { ...app.env, PATH: process.env.PATH } };
    const run = promisify(execFile)(process.execPath, [script, operation, JSON.stringify(inputs)], options);
    const { signal, stdout, stderr } = await run.catch((error) => error);
    expect({ signal, stderr }).toEqual({ signal: 'SIGKILL', stderr: '' });
    expect(JSON.parse(stdout)).toEqual([...Array(inputs.length - 1).fill('stalled'), 'finished']);
  }

  /** Of the inputs, the last two had committed their last step. */
  async function retry(inputs) {
    const abandoned = [];
    for (const { slug, databaseUrl } of inputs.slice(0, -2)) {
      expect([await show(app, slug, 'status'), await codeOf(app.tenant(slug))]).toEqual([
        { status: 'PROVISIONING' },
        'TENANT_NOT_FOUND',
      ]);
      abandoned.push(await databaseUrlOf(app, slug));
      expect(await titlesOf(await app.register(slug, databaseUrl))).toEqual(['Welcome']);
    }
    for (const { slug } of inputs.slice(-2))
      expect(await titlesOf(await app.tenant(slug).as('owner'))).toEqual(['Welcome']);
    return abandoned;
  }

  test('a registration cut at any step is unroutable, can be retried, and leaves no database behind', async () => {
    const inputs = numbered('new', 8);
    await crash('register', inputs);
    for (const url of await retry(inputs)) expect(await databaseExists(app, url)).toBe(false);
  });

  test('an adoption cut at any step can be retried, and is seeded exactly once', async () => {
    const inputs = numbered('adopted', 10);
    for (const input of inputs) input.databaseUrl = await emptyDatabase(app, engine);
    await crash('register', inputs);
    await retry(inputs);
  });

  test('a purge cut at any step cannot be undeleted, and a rerun finishes it', async () => {
    const inputs = numbered('doomed', 5);
    const urls = [];
    for (const { slug } of inputs) {
      await app.register(slug);
      await mutate(app, `deleteTenant(slug: "${slug}") { slug }`);
      urls.push(await databaseUrlOf(app, slug));
    }
    await crash('purge', inputs);
    for (const { slug } of inputs.slice(0, -2)) {
      expect(await refusal(app, `undeleteTenant(slug: "${slug}") { slug }`)).toMatch(/purge of .* has begun/);
      await mutate(app, `purgeTenant(slug: "${slug}") { slug }`);
    }
    for (const [index, { slug }] of inputs.entries()) {
      expect([await show(app, slug, 'id'), await databaseExists(app, urls[index])]).toEqual([null, false]);
    }
  });
});
