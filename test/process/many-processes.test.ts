import {
  catalogs,
  codeOf,
  errorOf,
  fleetApp,
  mutate,
  READ,
  REGISTER,
  titlesOf,
  until,
  write,
} from '../catalog/fleet-app.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { startPostgres } from '../support/postgres-server.js';
import { cli, makeEnv, serve } from '../support/process.js';
import { startApp } from '../support/server.js';

describe.each(catalogs)('two servers and the CLI, with the catalog on %s', (catalog) => {
  let dir, env, servers, first, second;
  beforeAll(async () => {
    [dir, env] = [await fleetApp(), await makeEnv({ catalog })];
    // Together, so that they race to install the catalog.
    [first, second] = servers = await Promise.all([serve(dir, env), serve(dir, env)]);
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  async function allAnswer({ slug, key }, code) {
    for (const server of servers) await until(async () => (await codeOf(server.tenant(slug, key))) === code);
  }

  test('of registrations of one slug at both, one wins and serves at both', async () => {
    const attempts = [...servers, ...servers].map((server) => server.admin(REGISTER, { input: { slug: 'twin' } }));
    const answers = await Promise.all(attempts);
    expect(answers.map(({ code }) => code ?? 'won').sort()).toEqual(['CONFLICT', 'CONFLICT', 'CONFLICT', 'won']);
    const { apiKey } = answers.find(({ data }) => data).data.registerTenant;
    await write(first.tenant('twin', apiKey), 'Shared');
    expect(await titlesOf(second.tenant('twin', apiKey))).toEqual(['Shared']);
  });

  test('a change from either server or from the CLI reaches both', async () => {
    const acme = await first.register('acme');
    await allAnswer(acme, 'OK');
    expect(await cli(dir, ['tenant', 'suspend', 'acme'], env)).toMatchObject({ code: 0 });
    await allAnswer(acme, 'TENANT_SUSPENDED');
    await mutate(second, 'resumeTenant(slug: "acme") { slug }');
    await allAnswer(acme, 'OK');
  });

  test("a tenant that takes a purged one's slug and file inherits nothing, in a process that had it open", async () => {
    const old = await first.register('heir', 'file:heir.db');
    await write(second.tenant('heir', old.key), 'Old');
    await titlesOf(second.tenant('heir', old.key));
    await mutate(first, 'deleteTenant(slug: "heir") { slug } purgeTenant(slug: "heir") { slug }');
    const heir = await first.register('heir', 'file:heir.db');
    await allAnswer(old, 'UNAUTHENTICATED');
    await write(second.tenant('heir', heir.key), 'New');
    for (const server of servers) expect(await titlesOf(server.tenant('heir', heir.key))).toEqual(['New']);
  });

  if (catalog === 'sqlite') return;

  const cutCatalogConnections = () =>
    queryPostgres(postgresUrl, 'SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1', [
      new URL(env.ROWHOUSE_CATALOG_URL).pathname.slice(1),
    ]);

  test('a change arrives although its notification was lost, and the connection that listens comes back', async () => {
    const deaf = await first.register('deaf');
    await allAnswer(deaf, 'OK');

    // Stopped, it cannot listen again before the notification has gone out.
    second.child.kill('SIGSTOP');
    try {
      await cutCatalogConnections();
      await until(async () => !(await first.admin('mutation { suspendTenant(slug: "deaf") { slug } }')).errors);
    } finally {
      second.child.kill('SIGCONT');
    }
    await allAnswer(deaf, 'TENANT_SUSPENDED');
    await second.printed(/notifications are back/);
  });

  test('a registration that lost its lock and was overtaken fails, and leaves the winner whole', async () => {
    const databaseUrl = `${await createPostgresDatabase()}?schema=contested`;
    const slow = await startApp({ dir, env });
    const { catalog } = slow.fleet;
    const { noteVersion } = catalog.tenants;
    let winner;
    catalog.tenants.noteVersion = async (...args) => {
      await noteVersion.apply(catalog.tenants, args);
      await cutCatalogConnections();
      await until(async () => (winner = await first.register('contested', databaseUrl).catch(() => undefined)));
      await write(winner, 'Kept');
    };
    const answer = await slow.admin(REGISTER, { input: { slug: 'contested', databaseUrl } }).finally(slow.stop);
    expect(errorOf(answer)).toMatch(/^CONFLICT: Another registration of this slug took over/);
    expect(await titlesOf(winner)).toEqual(['Kept']);
  });
});

test('while the catalog is down, known tenants serve for the grace and others get a 503; then all recovers', async () => {
  const postgres = await startPostgres();
  const servers = [];
  try {
    const dir = await fleetApp();
    const env = await makeEnv({ catalog: await createPostgresDatabase(postgres.url) });
    servers.push(...(await Promise.all([serve(dir, env), serve(dir, { ...env, ROWHOUSE_CATALOG_GRACE: '200' })])));
    const [patient, hasty] = servers;
    const [known, cold] = [await patient.register('known'), await patient.register('cold')];
    await write(known, 'Before');
    await until(async () => (await codeOf(hasty.tenant('known', known.key))) === 'OK');
    await titlesOf(known);

    await postgres.stop();
    await until(async () => (await hasty.request('/readyz')).status === 503);
    await write(known, 'During');
    expect((await patient.request('/readyz')).status).toBe(200);
    expect(await codeOf(patient.tenant('known', cold.key))).toBe('UNAUTHENTICATED');
    for (const refused of [await cold(READ), await hasty.tenant('known', known.key)(READ)]) {
      expect(refused).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
      expect(errorOf(refused)).toMatch(/^TENANT_UNAVAILABLE: The catalog/);
    }
    expect(errorOf(await patient.admin(REGISTER, { input: { slug: 'new' } }))).toMatch(
      /^TENANT_UNAVAILABLE: The catalog/,
    );
    expect(await cli(dir, ['tenant', 'list'], env)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: The catalog[^\n]*\n$/),
    });

    await postgres.start();
    await until(async () => (await codeOf(cold)) === 'OK' && (await hasty.request('/readyz')).status === 200);
    expect(await titlesOf(hasty.tenant('known', known.key))).toEqual(['Before', 'During']);
    expect(await codeOf(await hasty.register('new'))).toBe('OK');
    await mutate(hasty, 'suspendTenant(slug: "known") { slug }');
    await until(async () => (await codeOf(known)) === 'TENANT_SUSPENDED');
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await postgres.remove();
  }
});
