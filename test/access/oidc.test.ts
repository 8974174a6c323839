import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { setParent, updateSettings } from '../../src/fleet/tenants/configure-tenant.js';
import { startApp } from '../support/server.js';
import { startIssuer } from './issuer.js';
import { WHO } from './sign-in.js';
import { makeWorkspace, member } from './workspace.js';

let dir, app, issuer;
const issuers = [];
const ask = (token) => app.at('acme.localhost', token)(WHO);
const callerOf = async (claims) => (await ask(await issuer.sign(claims))).data?.whoAmI;
const trust = (oidc) =>
  updateSettings(app.fleet, 'acme', { oidc: { issuer: issuer.url, audience: 'api', ...oidc } }, { replace: true });

async function trustNewIssuer(document) {
  issuers.push((issuer = await startIssuer(document)));
  await trust({ defaultRole: 'member' });
}

async function untilAccepted(token) {
  while ((await ask(token)).status !== 200) await sleep(100);
}

beforeAll(async () => {
  dir = await makeWorkspace();
  const config = { access: { member, guest: {} }, tenancy: ['subdomain', { claim: 'org' }] };
  app = await startApp({ dir, config });
  await app.register('acme');
});
beforeEach(() => trustNewIssuer());
afterAll(async () => {
  await app?.stop();
  for (const each of issuers) each.stop();
});

test("the issuer's token is a user, and its keys are fetched once", async () => {
  const callers = await Promise.all([1, 2, 3].map((n) => callerOf({ sub: `idp|${n}` })));
  expect(callers[2]).toEqual({ kind: 'user', id: 'idp|3', role: 'member', email: null });
  expect(issuer.requests).toEqual(['/realm/.well-known/openid-configuration', '/realm/keys']);
});

test('an email counts only when the issuer has verified it', async () => {
  expect((await callerOf({ email: 'a@example.com' })).email).toBeNull();
  expect((await callerOf({ email: 'a@example.com', email_verified: true })).email).toBe('a@example.com');
});

test('a role is taken only from the claim that the tenant names, and only if the app knows it', async () => {
  expect((await callerOf({ role: 'owner' })).role).toBe('member');
  await trust({ roleClaim: 'realm.roles' });
  expect((await callerOf({ realm: { roles: ['offline_access', 'guest', 'owner'] } })).role).toBe('guest');
  const { status, errors } = await ask(await issuer.sign({ realm: { roles: ['offline_access'] } }));
  expect([status, errors[0].message]).toEqual([401, expect.stringContaining('defaultRole')]);
});

test.each([
  ['for another audience', { aud: 'other' }],
  ['that has expired', { exp: Math.floor(Date.now() / 1000) - 1 }],
  ['that never expires', { exp: undefined }],
  ['that is not valid yet', { nbf: Math.floor(Date.now() / 1000) + 3000 }],
  ['with no subject', { sub: undefined }],
  ['whose claim names another tenant', { org: 'globex' }],
])('a token %s is refused', async (_, claims) => {
  expect((await ask(await issuer.sign(claims))).code).toBe('UNAUTHENTICATED');
});

test('a token signed by anyone else, or by no one, is refused, and its own word on the issuer is not followed', async () => {
  const stranger = await startIssuer();
  issuers.push(stranger);
  const claims = decodeJwt(await issuer.sign());
  for (const token of [
    await stranger.sign(),
    await stranger.sign({ iss: issuer.url }),
    new UnsecuredJWT(claims).encode(),
    await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32)),
  ]) {
    expect((await ask(token)).code).toBe('UNAUTHENTICATED');
  }
  expect(stranger.requests).toEqual([]);
});

test('a token stops working when the tenant stops trusting its issuer', async () => {
  const token = await issuer.sign();
  expect((await ask(token)).status).toBe(200);
  await updateSettings(app.fleet, 'acme', { oidc: null });
  expect((await ask(token)).status).toBe(401);
});

test("a child inherits its parent's issuer only with a claim that tells their tokens apart", async () => {
  await app.register('branch');
  await setParent(app.fleet, 'branch', 'acme');
  const atBranch = async (claims) => (await app.at('branch.localhost', await issuer.sign(claims))(WHO)).status;
  expect(await atBranch()).toBe(401);
  await expect(updateSettings(app.fleet, 'branch', { oidc: { defaultRole: 'guest' } })).rejects.toThrow('oidc.issuer');

  await trust({ defaultRole: 'member', tenantClaim: 'for' });
  expect([await atBranch({ for: 'acme' }), await atBranch({ for: ['acme', 'branch'] })]).toEqual([401, 200]);

  await trust({ defaultRole: 'member' });
  await updateSettings(app.fleet, 'branch', { oidc: { audience: 'branch' } });
  expect([await atBranch(), await atBranch({ aud: 'branch' })]).toEqual([401, 200]);
});

test("the issuer's new key is picked up", async () => {
  expect(await callerOf()).toBeDefined();
  await issuer.rotateKey();
  await untilAccepted(await issuer.sign());
  expect(issuer.requests.filter((path) => path.endsWith('/keys'))).toHaveLength(2);
});

test('an issuer that is down gives a retryable error, is not asked on every request, and recovers', async () => {
  issuer.down = true;
  const token = await issuer.sign();
  for (let count = 0; count < 5; count++) {
    expect(await ask(token)).toMatchObject({
      status: 503,
      code: 'TENANT_UNAVAILABLE',
      headers: { 'retry-after': '2' },
    });
  }
  expect(issuer.requests.length).toBeLessThan(5);
  issuer.down = false;
  await untilAccepted(token);
});

test('a discovery document that describes another issuer is not believed', async () => {
  await trustNewIssuer({ issuer: 'http://127.0.0.1/other' });
  expect((await ask(await issuer.sign())).status).toBe(503);
  expect(issuer.requests).toEqual(['/realm/.well-known/openid-configuration']);
});

test('an issuer for all tenants must say which claim tells them apart', async () => {
  const config = { settings: { defaults: { oidc: { issuer: issuer.url, audience: 'api' } } } };
  await expect(startApp({ dir, config })).rejects.toThrow('tenantClaim');
});
