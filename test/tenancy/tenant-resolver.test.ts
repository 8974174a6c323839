import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { UnsecuredJWT } from 'jose';
import { createTenantResolver } from '../../src/tenancy/tenant-resolver.js';

const statuses = {
  acme: 'ACTIVE',
  globex: 'ACTIVE',
  eu: 'ACTIVE',
  paused: 'SUSPENDED',
  gone: 'DELETED',
  soon: 'PROVISIONING',
};
const records = new Map(Object.entries(statuses).map(([slug, status]) => [slug, { slug, status }]));
const customDomains = new Map([
  ['shop.acme.test', 'acme'],
  ['xn--bcher-kva.test', 'acme'],
  ['paused.test', 'paused'],
]);
const directory = {
  bySlug: (slug) => records.get(slug) ?? Promise.resolve(undefined),
  byDomain: async (domain) => records.get(customDomains.get(domain)),
};

function resolverFor({ tenancy, trustedProxies = [], directory: own = directory } = {}) {
  const settings = { domains: ['localhost', 'example.com', 'eu.example.com'], trustedProxies };
  return createTenantResolver({ settings, project: { config: { tenancy } }, directory: own });
}

const server = http.createServer({ requireHostHeader: false });
beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => server.close());

/** The request as Node parses it off a real socket, since no HTTP client will send some of these. */
async function receive(headers, target = '/graphql') {
  const socket = net.connect(server.address().port, '127.0.0.1').resume();
  socket.write([`GET ${target} HTTP/1.1`, ...headers, 'Connection: close', '', ''].join('\r\n'));
  const [request, response] = await once(server, 'request');
  expect(request.socket.remoteAddress).toBe('127.0.0.1');
  response.end();
  return request;
}

/** The slug found, or the error's code. */
async function found(options, headers, target) {
  const request = await receive(headers, target);
  try {
    return (await resolverFor(options).resolve(request)).slug;
  } catch (error) {
    return error.code ?? error;
  }
}

const NONE = 'TENANT_NOT_FOUND';

describe('the host', () => {
  test.each([
    'acme.localhost',
    'acme.localhost:4000',
    'acme.localhost:',
    'ACME.LocalHost',
    'acme.localhost.',
    'acme.example.com.:443',
    'acme.eu.example.com',
    'shop.acme.test',
    'SHOP.acme.test.:8443',
    'xn--bcher-kva.test',
    'Bücher.test',
  ])('%s names its tenant', async (host) => {
    expect(await found({}, [`Host: ${host}`])).toBe('acme');
  });

  test.each([
    '',
    'localhost',
    'eu.example.com',
    'www.acme.localhost',
    'acme.globex.localhost',
    '.localhost',
    'acme..localhost',
    'acme.localhost..',
    'acmelocalhost',
    'acme.notexample.com',
    'acme.example.com.evil.test',
    'www.shop.acme.test',
    'globex.localhost@acme.localhost',
    'acme.localhost:80@evil.test',
    'acme.localhost/x',
    'acme.localhost:http',
    'acme.localhost, globex.localhost',
    '%61cme.localhost',
    '__proto__.localhost',
    '127.0.0.1:4000',
    '[::1]:4000',
    `${'a'.repeat(64)}.localhost`,
    'unknown.localhost',
    'gone.localhost',
    'soon.localhost',
  ])('"%s" names none', async (host) => {
    expect(await found({}, [`Host: ${host}`])).toBe(NONE);
  });

  test('a request with no host is told how to name a tenant', async () => {
    const request = await receive([]);
    expect(() => resolverFor().resolve(request)).toThrow('The request names no tenant. Use the host SLUG.localhost.');
  });

  test.each(['paused.localhost', 'paused.test'])('%s says that its tenant is suspended', async (host) => {
    expect(await found({}, [`Host: ${host}`])).toBe('TENANT_SUSPENDED');
  });

  test('two Host headers are refused', async () => {
    expect(await found({}, ['Host: acme.localhost', 'hOsT: globex.localhost'])).toBe(NONE);
  });

  test('an absolute URL must agree with the Host header', async () => {
    expect(await found({}, ['Host: acme.localhost'], 'http://ACME.localhost:80/graphql')).toBe('acme');
    expect(await found({}, ['Host: acme.localhost'], 'http://globex.localhost/graphql')).toBe(NONE);
  });

  test('a cached tenant is found with no promise', async () => {
    expect(resolverFor().resolve(await receive(['Host: acme.localhost']))).toBe(records.get('acme'));
  });
});

describe('forwarded headers', () => {
  const behindProxy = { trustedProxies: ['127.0.0.0/8', '10.0.0.7', 'fd00::/8'] };

  test.each(['X-Forwarded-Host: globex.localhost', 'Forwarded: host=globex.localhost', 'Forwarded: "'])(
    '%s is ignored from a peer that is not trusted',
    async (header) => {
      expect(await found({}, ['Host: acme.localhost', header])).toBe('acme');
      expect(await found({ trustedProxies: ['10.0.0.0/8'] }, ['Host: acme.localhost', header])).toBe('acme');
    },
  );

  test.each([
    [['X-Forwarded-Host: Globex.localhost:443'], 'globex'],
    [['X-Forwarded-Host: eu.localhost, globex.localhost'], 'globex'],
    [['X-Forwarded-Host: eu.localhost', 'X-Forwarded-Host: globex.localhost'], 'globex'],
    [['Forwarded: for=192.0.2.1;Host="globex.localhost:443";proto=https'], 'globex'],
    [['Forwarded: host=eu.localhost, for="[2001:db8::1]:80"; host=globex.localhost'], 'globex'],
    [['Forwarded: for="a,host=eu.localhost";host=globex.localhost'], 'globex'],
    [['Forwarded: host=globex.localhost', 'X-Forwarded-Host: globex.localhost:443'], 'globex'],
    [['Forwarded: host=globex.localhost, for=192.0.2.1'], 'acme'],
    [[], 'acme'],
    [['X-Forwarded-Host: unknown.localhost'], NONE],
    [['X-Forwarded-Host: not a host'], NONE],
    [['Forwarded: host=eu.localhost', 'X-Forwarded-Host: globex.localhost'], NONE],
    [['Forwarded: host=eu.localhost;x=", host=globex.localhost'], NONE],
  ])('%j from a trusted proxy gives %s', async (headers, expected) => {
    expect(await found(behindProxy, ['Host: acme.localhost', ...headers])).toBe(expected);
  });

  test('an IPv4 proxy is recognised on a dual-stack socket', () => {
    const headers = { host: 'upstream', 'x-forwarded-host': 'acme.localhost' };
    const request = { headers, rawHeaders: [], url: '/', socket: { remoteAddress: '::ffff:10.0.0.7' } };
    expect(resolverFor(behindProxy).resolve(request).slug).toBe('acme');
  });

  test.each([
    [{}, 'X-Forwarded-For: 192.0.2.1', '127.0.0.1'],
    [behindProxy, 'X-Forwarded-For: 198.51.100.9, 192.0.2.1, 10.0.0.7', '192.0.2.1'],
    [behindProxy, 'X-Forwarded-For: 192.0.2.1:5123, fd00::2', '192.0.2.1'],
    [behindProxy, 'X-Forwarded-For: 192.0.2.1, unknown', '127.0.0.1'],
    [behindProxy, 'Forwarded: for=198.51.100.9, for="[2001:db8::1]:80"', '2001:db8::1'],
  ])('the client is the nearest peer that is not trusted (%j, %s)', async (options, header, expected) => {
    const request = await receive(['Host: acme.localhost', header]);
    expect(resolverFor(options).clientAddress(request)).toBe(expected);
  });
});

describe("a tenant's host, where the admin routes are off", () => {
  test.each([
    ['acme.localhost', true],
    ['unknown.localhost', true],
    ['shop.acme.test', true],
    ['not a host', true],
    ['localhost:4000', false],
    ['admin.localhost', false],
    ['eu.example.com', false],
    ['127.0.0.1', false],
    ['rowhouse.internal', false],
  ])('%s: %s', async (host, expected) => {
    expect(await resolverFor().isTenantHost(await receive([`Host: ${host}`]))).toBe(expected);
  });

  test('an internal name still reaches the metrics while the catalog is down', async () => {
    const down = { byDomain: () => Promise.reject(new Error('down')) };
    const request = await receive(['Host: rowhouse.internal']);
    expect(await resolverFor({ directory: down }).isTenantHost(request)).toBe(false);
  });
});

describe('strategies', () => {
  const bearer = (claims) => `Authorization: bearer ${new UnsecuredJWT(claims).encode()}`;
  const language = { language: { de: 'acme', 'en-GB': 'globex' } };

  test.each([
    [{ header: 'X-Tenant' }, ['x-tenant: ACME'], 'acme'],
    [{ header: 'X-Tenant' }, ['X-Tenant: acme', 'X-Tenant: globex'], NONE],
    [{ cookie: 'tenant' }, ['Cookie: oldtenant=globex; tenant="acme"; theme=dark'], 'acme'],
    [{ cookie: 'tenant' }, ['Cookie: tenant=globex; tenant=acme'], NONE],
    [{ claim: 'org.slug' }, [bearer({ org: { slug: 'acme' } })], 'acme'],
    [{ claim: 'https://example.com/org' }, [bearer({ 'https://example.com/org': 'acme' })], 'acme'],
    [{ claim: 'org' }, [bearer({ org: ['acme'] })], NONE],
    [{ claim: 'org' }, ['Authorization: Bearer rh_0123'], NONE],
    [language, ['Accept-Language: fr, de-CH;q=0.8, en-GB;q=0.5'], 'acme'],
    [language, ['Accept-Language: de;q=0.2, en-gb ; q=0.9'], 'globex'],
    [language, ['Accept-Language: de;q=0, en, -, *'], NONE],
    [async ({ host, path }) => (host === 'localhost' && path === '/graphql' ? 'acme' : undefined), [], 'acme'],
    [() => '../acme', [], NONE],
  ])('%j reads %j as %s', async (strategy, headers, expected) => {
    expect(await found({ tenancy: [strategy] }, ['Host: localhost', ...headers], '/graphql?x=1')).toBe(expected);
  });

  test.each([
    ['/t/acme/graphql?query=/t/globex/graphql', 'acme'],
    ['/mounted/t/acme/graphql', 'acme'],
    ['/graphql?query=/t/acme/graphql', NONE],
  ])('the path %s gives %s', async (path, expected) => {
    expect(await found({ tenancy: ['path'] }, ['Host: localhost'], path)).toBe(expected);
  });

  test('are off until the app lists them', async () => {
    const headers = ['Host: localhost', 'X-Tenant: acme', 'Cookie: tenant=acme', bearer({ tenant: 'acme' })];
    expect(await found({}, headers, '/t/acme/graphql')).toBe(NONE);
    expect(await found({ tenancy: ['path'] }, ['Host: acme.localhost'])).toBe(NONE);
    expect(await found({ tenancy: ['subdomain'] }, ['Host: shop.acme.test'])).toBe(NONE);
  });

  describe('in a chain', () => {
    const chain = { tenancy: ['subdomain', 'domain', { header: 'x-tenant' }, () => 'eu'] };

    test.each([
      [['Host: acme.localhost', 'X-Tenant: globex'], 'acme'],
      [['Host: shop.acme.test', 'X-Tenant: globex'], 'acme'],
      [['Host: api.localhost', 'X-Tenant: globex'], 'globex'],
      [['Host: elsewhere.test', 'X-Tenant: '], 'eu'],
    ])('the first that names a tenant wins: %j', async (headers, expected) => {
      expect(await found(chain, headers)).toBe(expected);
    });

    test.each([
      [['Host: unknown.localhost', 'X-Tenant: globex'], NONE],
      [['Host: localhost', 'X-Tenant: not a slug'], NONE],
      [['Host: paused.test', 'X-Tenant: globex'], 'TENANT_SUSPENDED'],
    ])('a tenant that cannot serve does not fall through to the next: %j', async (headers, expected) => {
      expect(await found(chain, headers)).toBe(expected);
    });
  });
});
