import { z } from 'zod';
import { setParent, updateSettings } from '../../src/fleet/tenants/configure-tenant.js';
import { addDomain, removeDomain } from '../../src/fleet/tenants/domains.js';
import { makeWorkspace } from '../access/workspace.js';
import { startApp } from '../support/server.js';

const taxRules = {
  flat: ({ tenant }) => ({ on: (net) => net * tenant.settings.taxRate }),
  exempt: () => ({ on: () => 0 }),
};

const config = {
  users: false,
  settings: {
    schema: z.object({ tax: z.enum(['flat', 'exempt']), taxRate: z.number() }),
    defaults: { tax: 'flat', taxRate: 0.25 },
  },
  services: { tax: (context) => taxRules[context.tenant.settings.tax](context) },
  typeDefs: 'extend type Query { tax(net: Float!): Float! slug: String! }',
  resolvers: {
    Query: { tax: (_, { net }, { services }) => services.tax.on(net), slug: (_, __, { tenant }) => tenant.slug },
  },
  access: { anonymous: { $call: ['slug'] } },
};

let app, acme, globex;
beforeAll(async () => {
  app = await startApp({ dir: await makeWorkspace(), config });
  [acme, globex] = [await app.register('acme'), await app.register('globex')];
});
afterAll(() => app?.stop());

test("an app chooses a service's implementation from each tenant's settings, as they change", async () => {
  const taxes = () => Promise.all([acme, globex].map(async (tenant) => (await tenant.data('{ tax(net: 100) }')).tax));
  expect(await taxes()).toEqual([25, 25]);
  await updateSettings(app.fleet, 'acme', { tax: 'exempt' });
  expect(await taxes()).toEqual([0, 25]);
  await setParent(app.fleet, 'globex', 'acme');
  expect(await taxes()).toEqual([0, 0]);
  await updateSettings(app.fleet, 'globex', { tax: 'flat', taxRate: 0.5 });
  expect(await taxes()).toEqual([0, 50]);
});

test('a tenant answers on each of its domains, Unicode and punycode alike, until one is moved', async () => {
  const slugAt = async (host) => {
    const { data, code } = await app.at(host)('{ slug }');
    return data?.slug ?? code;
  };
  await addDomain(app.fleet, 'acme', 'Bücher.test');
  await addDomain(app.fleet, 'acme', 'shop.acme.test');
  expect([await slugAt('xn--bcher-kva.test:443'), await slugAt('Shop.Acme.test.')]).toEqual(['acme', 'acme']);
  await removeDomain(app.fleet, 'acme', 'xn--bcher-kva.test');
  expect(await slugAt('xn--bcher-kva.test')).toBe('TENANT_NOT_FOUND');
  await addDomain(app.fleet, 'globex', 'bücher.test');
  expect(await slugAt('xn--bcher-kva.test')).toBe('globex');
});

test('unknown hosts inherit nothing from the connection and do not grow the cache', async () => {
  await Promise.all([acme, globex].map((tenant) => tenant.data('{ slug }')));
  const { size } = app.fleet.catalog.directory;
  for (let count = 0; count < 20; count++) {
    const host = count % 2 ? `nobody${count}.localhost` : `nobody${count}.test`;
    expect(await app.at(host, acme.key)('{ slug }')).toMatchObject({ status: 404, code: 'TENANT_NOT_FOUND' });
  }
  expect(app.fleet.catalog.directory.size).toBe(size);
  expect(size).toBe(2);
});

test('an app that turns users off has no sign-in', async () => {
  const { code } = await acme('mutation { signIn(email: "a", password: "b") { expiresIn } }');
  expect(code).toBe('GRAPHQL_VALIDATION_FAILED');
});
