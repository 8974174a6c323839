import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { updateSettings } from '../../src/fleet/tenants/configure-tenant.js';
import { addDomain } from '../../src/fleet/tenants/domains.js';
import { deleteTenant, renameTenant } from '../../src/fleet/tenants/lifecycle.js';
import { purgeTenant } from '../../src/fleet/tenants/purge-tenant.js';
import { engines } from '../support/engines.js';
import { ADMIN_TOKEN, SECRET, startApp } from '../support/server.js';
import { startIssuer } from './issuer.js';
import { addUser, PASSWORD, REFRESH, SIGN_IN, WHO } from './sign-in.js';
import { operate } from './socket.js';
import { makeWorkspace, member } from './workspace.js';

const KINDS = ["an owner's key", "a member's key", "an owner's token", "a member's token", "an issuer's token"];
const tenancy = [
  'subdomain',
  'domain',
  'path',
  { header: 'x-tenant' },
  { cookie: 'tenant' },
  { language: { de: 'acme', fr: 'globex', it: 'reborn' } },
  ({ headers }) => headers['x-own'],
  { claim: 'tenant' },
];

/** Each way to name a tenant, as a path and headers. */
const WAYS = {
  subdomain: (slug) => ['/graphql', { host: `${slug}.localhost` }],
  'custom domain': (slug) => ['/graphql', { host: `${slug}.example.test` }],
  path: (slug) => [`/t/${slug}/graphql`, {}],
  header: (slug) => ['/graphql', { 'x-tenant': slug }],
  cookie: (slug) => ['/graphql', { cookie: `tenant=${slug}` }],
  language: (slug) => ['/graphql', { 'accept-language': { acme: 'de', globex: 'fr', reborn: 'it' }[slug] }],
  function: (slug) => ['/graphql', { 'x-own': slug }],
};

// Tenants that are schemas share a database, and so would be the first to find each other's users.
describe.each([...engines, 'postgresql-schema'])('credentials on %s', (engine) => {
  let app, issuer;
  /** By tenant, then by kind. `earlier` was purged, and `reborn` then took its slug. */
  const held = {};

  async function equip(slug) {
    const owner = await app.register(slug);
    const { id } = await app.fleet.catalog.directory.bySlug(slug);
    // The hardest case: all tenants trust one issuer and one audience.
    const oidc = { issuer: issuer.url, audience: 'api', tenantClaim: 'org', defaultRole: 'member' };
    await updateSettings(app.fleet, slug, { oidc });
    await addDomain(app.fleet, slug, `${slug}.example.test`);
    const [boss, user] = [await addUser(app, owner, 'owner', `boss@${id}.test`), await addUser(app, owner)];
    const values = [owner.key, (await owner.as('member')).key, boss.key, user.key, await issuer.sign({ org: id })];
    const credentials = Object.fromEntries(KINDS.map((kind, index) => [kind, values[index]]));
    // Each has been accepted once, so that it is in every cache that could leak it.
    for (const credential of values) await app.at(owner.host, credential).data(WHO);
    return { ...credentials, id, boss };
  }

  beforeAll(async () => {
    issuer = await startIssuer();
    app = await startApp({ dir: await makeWorkspace(), engine, config: { access: { member }, tenancy } });
    [held.acme, held.globex, held.earlier] = await Promise.all(['acme', 'globex', 'reborn'].map(equip));
    await deleteTenant(app.fleet, 'reborn');
    await purgeTenant(app.fleet, 'reborn');
    held.reborn = await equip('reborn');
  });
  afterAll(async () => {
    await app?.stop();
    issuer.stop();
  });

  /** What happens over HTTP and over a WebSocket. */
  async function present(credential, [path, headers], query = WHO) {
    const all = { host: 'localhost', 'content-type': 'application/json', ...headers };
    const http = await app.request(path, { ...all, authorization: `Bearer ${credential}` }, JSON.stringify({ query }));
    const socket = await operate(app, { host: all.host, key: credential }, query, { path, headers });
    const { data, ended } = await socket.next();
    socket.close();
    return { http: http.data ? 'accepted' : `${http.status} ${http.code}`, socket: data ? 'accepted' : ended };
  }

  const ACCEPTED = { http: 'accepted', socket: 'accepted' };
  const REFUSED = { http: '401 UNAUTHENTICATED', socket: 4401 };

  describe.each(KINDS)('%s', (kind) => {
    test.each(Object.keys(WAYS))('works at its own tenant and at no other, named by %s', async (way) => {
      const table = [
        ['acme', 'acme', ACCEPTED],
        ['reborn', 'reborn', ACCEPTED],
        ['acme', 'globex', REFUSED],
        ['globex', 'acme', REFUSED],
        ['earlier', 'reborn', REFUSED],
      ];
      const outcomes = table.map(async ([from, to]) => [from, to, await present(held[from][kind], WAYS[way](to))]);
      expect(await Promise.all(outcomes)).toEqual(table);
    });

    test('opens neither the admin API nor the metrics', async () => {
      const credential = held.acme[kind];
      const { http, socket } = await present(credential, ['/admin/graphql', {}], '{ tenants { totalCount } }');
      expect([http, socket]).toEqual(['401 UNAUTHENTICATED', expect.not.stringMatching('accepted')]);
      const metrics = await app.request('/metrics', { host: 'localhost', authorization: `Bearer ${credential}` });
      expect(metrics.status).toBe(401);
    });
  });

  test.each([
    ['acme', 'globex'],
    ['earlier', 'reborn'],
  ])("the refresh token and password of %s's user fail at %s", async (from, to) => {
    const { refreshToken, email } = held[from].boss;
    const anonymous = app.at(`${to}.localhost`);
    expect((await anonymous(REFRESH, { refreshToken })).status).toBe(401);
    expect((await anonymous(SIGN_IN, { email, password: PASSWORD })).status).toBe(401);
  });

  test("the admin token opens no tenant, and a tenant's hosts have no admin API", async () => {
    expect(await present(ADMIN_TOKEN, WAYS.subdomain('acme'))).toEqual(REFUSED);
    for (const host of ['acme.localhost', 'acme.example.test']) {
      const { http } = await present(ADMIN_TOKEN, ['/admin/graphql', { host }], '{ tenants { totalCount } }');
      expect(http).toMatch(/^404/);
    }
  });

  test("a token's claim can name the tenant, but a later tenant with that slug refuses it", async () => {
    const kind = "a member's token";
    expect((await app.at('localhost', held.acme[kind]).data(WHO)).whoAmI.role).toBe('member');
    expect((await app.at('localhost', held.earlier[kind])(WHO)).status).toBe(401);
  });

  test('a token that was altered, unsigned or signed with the bare secret is refused', async () => {
    const token = held.acme["a member's token"];
    const claims = { ...decodeJwt(token), role: 'owner' };
    const [header, , signature] = token.split('.');
    for (const forged of [
      `${header}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.${signature}`,
      new UnsecuredJWT(claims).encode(),
      await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(SECRET)),
      'rh_0123',
      'a.b.c',
    ]) {
      expect(await present(forged, WAYS.subdomain('acme'))).toEqual(REFUSED);
    }
  });

  test.each(['Basic YTpi', 'Bearer', 'Bearer a b'])(
    '"%s" is refused, not taken as anonymous',
    async (authorization) => {
      expect((await app.at('acme.localhost')(WHO, {}, { authorization })).status).toBe(401);
    },
  );

  test('credentials follow their tenant, not its slug, when two tenants swap names', async () => {
    await renameTenant(app.fleet, 'acme', { slug: 'swap' });
    await renameTenant(app.fleet, 'globex', { slug: 'acme' });
    for (const kind of KINDS) {
      expect(await present(held.acme[kind], WAYS.subdomain('acme'))).toEqual(REFUSED);
      expect(await present(held.acme[kind], WAYS.subdomain('swap'))).toEqual(ACCEPTED);
    }
  });
});
