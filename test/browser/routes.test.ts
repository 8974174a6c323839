import { fastify } from 'fastify';
import { createRowhouse } from 'rowhouse';
import { baseEnv } from '../support/environment.js';
import { ADMIN_TOKEN } from '../support/server.js';
import { useChromium } from './chromium.js';
import { config, explore, see, startShop } from './console.js';

const tab = useChromium();
let app;
beforeAll(async () => {
  app = await startShop();
  await app.register('acme');
  await app.admin.data('mutation { addDomain(slug: "acme", domain: "shop.example") { id } }');
});
afterAll(() => app?.stop());

const statusOf = async (path, host, server = app) => (await server.request(path, { host })).status;
const scriptOf = async (path, host) => /src="\.(\S+\.js)"/.exec((await app.request(path, { host })).text)[1];

test('the console and its files are on no host that is, or could be, a tenant’s', async () => {
  for (const path of ['/admin', '/admin/', await scriptOf('/admin', 'localhost')]) {
    expect(await statusOf(path, 'localhost')).toBe(200);
    for (const host of ['acme.localhost', 'nobody.localhost', 'shop.example']) {
      expect(await statusOf(path, host)).toBe(404);
    }
  }
});

test('both pages have a policy that allows no other host, no inline script and no framing', async () => {
  for (const [path, host] of [
    ['/admin', 'localhost'],
    ['/graphiql', 'acme.localhost'],
  ]) {
    const policy = (await app.request(path, { host })).headers['content-security-policy'].split('; ');
    expect(policy).toEqual(
      expect.arrayContaining(["default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"]),
    );
    expect(policy.join()).not.toMatch(/\*|https?:|unsafe-eval/);
  }
});

test('only the built assets are served, and may be cached for good', async () => {
  const { headers } = await app.request(await scriptOf('/admin', 'localhost'), { host: 'localhost' });
  expect(headers['cache-control']).toContain('immutable');
  for (const name of ['missing.js', '..%2F..%2Findex.js', '..%5C..%5Cindex.js', '%00.js', '.inputs', '']) {
    expect(await statusOf(`/admin/assets/${name}`, 'localhost')).toBe(404);
    expect(await statusOf(`/graphiql/assets/${name}`, 'acme.localhost')).toBe(404);
  }
});

test('GraphiQL is on a tenant’s hosts alone', async () => {
  const hosts = ['acme.localhost', 'shop.example', 'nobody.localhost', 'localhost'];
  expect(await Promise.all(hosts.map((host) => statusOf('/graphiql', host)))).toEqual([200, 200, 404, 404]);
});

test('in production there is no GraphiQL and no link to it, and the console stays', async () => {
  const production = await startShop({ env: { NODE_ENV: 'production' } });
  try {
    await production.register('acme');
    for (const path of ['/graphiql', await scriptOf('/graphiql', 'acme.localhost')]) {
      expect(await statusOf(path, 'acme.localhost', production)).toBe(404);
    }
    expect(await production.admin.data('{ tenant(slug: "acme") { explorerUrl } }')).toEqual({
      tenant: { explorerUrl: null },
    });
    expect(await statusOf('/admin', 'localhost', production)).toBe(200);
  } finally {
    await production.stop();
  }
});

test('both pages work under a host app’s prefix, with tenants named by path', async () => {
  const { page } = tab;
  const env = { ...baseEnv(), LOG_LEVEL: 'silent' };
  const rowhouse = await createRowhouse({ dir: app.dir, config: { ...config, tenancy: ['path'] }, env });
  const host = fastify({ forceCloseConnections: true });
  try {
    await host.register(rowhouse.plugin, { prefix: '/shops' });
    await host.listen({ host: '127.0.0.1', port: 0 });
    const base = `http://localhost:${host.server.address().port}/shops`;
    await rowhouse.registerTenant({ slug: 'acme', name: 'Acme' });

    await page.goto(`${base}/admin`);
    await page.getByLabel('Admin token').fill(ADMIN_TOKEN);
    await page.keyboard.press('Enter');
    await see(page, 'Acme');

    await page.goto(`${base}/t/acme/graphiql`);
    await see(page, /totalCount/);
    await see(await explore(page), /totalCount/);
    await page.close();
  } finally {
    await host.close();
  }
});
