import { z } from 'zod';
import { openRuntime } from '../../src/runtime/runtime.js';
import { SECRET, startApp } from '../support/server.js';
import {
  catalogs,
  codeOf,
  errorOf,
  fleetApp,
  inCatalog,
  mutate,
  READ,
  refusal,
  REGISTER,
  show,
  until,
} from './fleet-app.js';

let held;
const config = {
  hooks: { registered: ({ tenant }) => tenant.slug === 'held' && held },
  access: { reader: { Note: { read: true } } },
  settings: {
    schema: z
      .object({ plan: z.enum(['free', 'pro']), seats: z.int(), theme: z.record(z.string(), z.string()) })
      .refine(({ plan, seats }) => plan === 'pro' || seats <= 5, {
        path: ['seats'],
        error: 'The free plan has 5 at most',
      }),
    defaults: { plan: 'free', seats: 1, theme: { ink: 'black' } },
  },
};

describe.each(catalogs)('the admin API with the catalog on %s', (catalog) => {
  let dir, app, acme, globex;
  beforeAll(async () => {
    dir = await fleetApp();
    app = await startApp({ dir, config, catalog });
    [acme, globex] = [await app.register('acme'), await app.register('globex')];
  });
  afterAll(() => app?.stop());

  const add = (input) => app.admin.data(REGISTER, { input });
  const slugs = async (args) =>
    (await app.admin.data(`{ tenants(${args}) { nodes { slug } } }`)).tenants.nodes.map(({ slug }) => slug);

  describe('tenants', () => {
    test('are listed in pages, and searched without case, accents or wildcards', async () => {
      await add({ slug: 'zed', name: 'Müller 100%' });
      const page = 'nodes { slug } totalCount pageInfo { hasNextPage endCursor }';
      expect((await app.admin.data(`{ tenants(first: 2) { ${page} } }`)).tenants).toEqual({
        nodes: [{ slug: 'acme' }, { slug: 'globex' }],
        totalCount: 3,
        pageInfo: { hasNextPage: true, endCursor: 'globex' },
      });
      for (const args of ['after: "globex"', 'search: "MULLER"', 'search: "%"'])
        expect(await slugs(args)).toEqual(['zed']);
      for (const args of ['search: "_"', 'search: "\\u0000"', 'status: []', 'version: "x"'])
        expect(await slugs(args)).toEqual([]);
      expect((await app.admin('{ tenants(first: 1001) { totalCount } }')).code).toBe('LIMIT_EXCEEDED');

      await mutate(app, 'deleteTenant(slug: "zed") { slug }');
      expect([await slugs('first: 9'), await slugs('status: [DELETED]')]).toEqual([['acme', 'globex'], ['zed']]);
    });

    test('show their size and traffic', async () => {
      await acme.data(READ);
      const { sizeBytes, traffic } = await show(app, 'acme', 'sizeBytes traffic { requests errors }');
      expect([sizeBytes > 4096, traffic]).toEqual([true, { requests: 1, errors: 0 }]);
    });

    test('a misspelt slug gets a suggestion, and a taken one cannot be had by renaming', async () => {
      expect(await refusal(app, 'suspendTenant(slug: "acne") { slug }')).toBe(
        'NOT_FOUND: There is no tenant "acne". Did you mean "acme"?',
      );
      expect(await refusal(app, 'renameTenant(slug: "acme", newSlug: "globex") { slug }')).toMatch(/^CONFLICT/);
      expect(await refusal(app, 'renameTenant(slug: "acme", newSlug: "www") { slug }')).toMatch(/reserved/);
      expect(await refusal(app, 'renameTenant(slug: "acme", name: " ") { slug }')).toMatch(/cannot be empty/);
    });
  });

  describe('API keys', () => {
    const create = (args) => mutate(app, `createApiKey(slug: "acme", ${args}) { apiKey key { id prefix } }`);

    test('have a role, work for one tenant, and are listed without the key', async () => {
      const { apiKey } = await create('role: "reader", name: "Reports"');
      const reader = app.tenant('acme', apiKey);
      expect(await codeOf(reader)).toBe('OK');
      expect((await reader('mutation { createNote(data: { title: "x" }) { id } }')).code).toBe('FORBIDDEN');
      expect(await codeOf(app.tenant('globex', apiKey))).toBe('UNAUTHENTICATED');
      expect((await show(app, 'acme', 'apiKeys { prefix name role status }')).apiKeys).toEqual([
        { prefix: acme.key.slice(0, 11), name: null, role: 'owner', status: 'ACTIVE' },
        { prefix: apiKey.slice(0, 11), name: 'Reports', role: 'reader', status: 'ACTIVE' },
      ]);
    });

    test('an expiry can be undone, and a revocation cannot', async () => {
      const { apiKey, key } = await create('role: "owner", expiresAt: "2999-01-01T00:00:00Z"');
      const after = async (field) => [
        (await mutate(app, `${field} { status }`)).status,
        await codeOf(app.tenant('acme', apiKey)),
      ];
      const which = `slug: "acme", id: "${key.prefix}"`;
      expect(await after(`expireApiKey(${which})`)).toEqual(['EXPIRED', 'UNAUTHENTICATED']);
      expect(await after(`expireApiKey(${which}, at: null)`)).toEqual(['ACTIVE', 'OK']);
      expect(await refusal(app, `revokeApiKey(slug: "globex", id: "${key.id}") { id }`)).toMatch(/^NOT_FOUND/);
      expect(await after(`revokeApiKey(${which})`)).toEqual(['REVOKED', 'UNAUTHENTICATED']);
      expect(await refusal(app, `expireApiKey(${which}, at: null) { id }`)).toMatch(/revoked, which is final/);
    });

    test.each(['role: "anonymous"', 'role: ""', 'role: "owner", expiresAt: "2001-01-01T00:00:00Z"'])(
      'one with %s is refused',
      async (args) =>
        expect(await refusal(app, `createApiKey(slug: "acme", ${args}) { apiKey }`)).toMatch(/^BAD_USER_INPUT/),
    );
  });

  describe('custom domains', () => {
    test('one belongs to one tenant in either spelling, until it is removed', async () => {
      const { domains } = await mutate(
        app,
        'addDomain(slug: "acme", domain: "Bücher.test.") { domains { name unicode } }',
      );
      expect(domains).toEqual([{ name: 'xn--bcher-kva.test', unicode: 'bücher.test' }]);
      expect(await codeOf(app.at('xn--bcher-kva.test', acme.key))).toBe('OK');
      const take = 'addDomain(slug: "globex", domain: "xn--bcher-kva.test") { slug }';
      expect(await refusal(app, take)).toMatch(/^CONFLICT: .*belongs to the tenant "acme"/);
      expect(await refusal(app, 'removeDomain(slug: "globex", domain: "bücher.test") { slug }')).toMatch(/^NOT_FOUND/);

      await mutate(app, 'removeDomain(slug: "acme", domain: "bücher.test") { slug }');
      await mutate(app, take);
      const codes = [acme, globex].map(({ key }) => codeOf(app.at('xn--bcher-kva.test', key)));
      expect(await Promise.all(codes)).toEqual(['UNAUTHENTICATED', 'OK']);
    });

    test.each([
      'https://a.test',
      'a.test/x',
      'a.test:80',
      '*.a.test',
      '127.0.0.1',
      'localhost',
      'globex.localhost',
      '',
    ])('%j is refused', async (domain) =>
      expect(await refusal(app, `addDomain(slug: "acme", domain: "${domain}") { slug }`)).toMatch(/^BAD_USER_INPUT/),
    );

    test('the host on which the admin API was reached is refused, as that would lock the admin out', async () => {
      const answer = await app.admin(
        'mutation { addDomain(slug: "acme", domain: "ops.test") { slug } }',
        {},
        { host: 'ops.test' },
      );
      expect(errorOf(answer)).toMatch(/The admin API is served on ops.test/);
    });
  });

  describe('settings', () => {
    const set = (slug, settings) =>
      app.admin(
        'mutation ($slug: String!, $settings: JSON!) { updateTenantSettings(slug: $slug, settings: $settings) { slug } }',
        { slug, settings },
      );
    const seenBy = (slug) => app.rowhouse.withTenant(slug, ({ tenant }) => tenant.settings);

    beforeAll(async () => {
      await add({ slug: 'group', settings: { plan: 'pro', theme: { paper: 'cream' } } });
      await add({ slug: 'brand', parent: 'group', settings: { seats: 20 } });
      await add({ slug: 'branch', parent: 'brand' });
    });

    test("come from the tenant, then its ancestors, then the defaults, and follow an ancestor's change", async () => {
      expect(await seenBy('branch')).toEqual({ plan: 'pro', seats: 20, theme: { ink: 'black', paper: 'cream' } });
      await set('group', { theme: { paper: null, ink: 'blue' }, corsOrigins: ['https://App.test/'] });
      expect(await seenBy('branch')).toEqual({
        plan: 'pro',
        seats: 20,
        theme: { ink: 'blue' },
        corsOrigins: ['https://app.test'],
      });
      expect(await seenBy('acme')).toEqual(config.settings.defaults);
    });

    test.each([
      [{ seats: 'many' }, /seats: .*number/],
      [{ seets: 2 }, /seets: There is no such setting. Did you mean "seats"/],
      [{ rateLimit: -1 }, /rateLimit: /],
      [{ corsOrigins: ['https://a.test/path'] }, /corsOrigins.0: Expected an origin/],
      [{ signUp: { role: 'owner' } }, /signUp.role: /],
      [{ theme: { ink: 'x'.repeat(20_000) } }, /may take 16384/],
      [['plan'], /must be a JSON object/],
      [{ plan: 'free' }, /would make the settings of "brand" invalid. seats: The free plan/],
    ])('bad ones are refused and change nothing (%#)', async (settings, message) => {
      const before = await show(app, 'group', 'ownSettings');
      expect(errorOf(await set('group', settings))).toMatch(message);
      expect(await show(app, 'group', 'ownSettings')).toEqual(before);
    });

    test('a tenant cannot inherit from itself, and a parent cannot be purged', async () => {
      for (const parent of ['group', 'branch']) {
        expect(await refusal(app, `setTenantParent(slug: "group", parent: "${parent}") { slug }`)).toMatch(
          /inherit from itself/,
        );
      }
      await mutate(app, 'deleteTenant(slug: "brand") { slug }');
      expect(await refusal(app, 'purgeTenant(slug: "brand") { slug }')).toMatch(/"branch" inherits its settings/);
      expect(await mutate(app, 'undeleteTenant(slug: "brand") { status }')).toEqual({ status: 'ACTIVE' });
    });

    test('the audit log names those that changed, and not their values', async () => {
      await set('globex', { theme: { token: 's3cret' } });
      const log = 'auditLog(slug: "globex", action: "tenant.settingsChanged") { nodes { details } }';
      expect((await app.admin.data(`{ ${log} }`)).auditLog.nodes).toEqual([{ details: { names: ['theme'] } }]);
    });
  });

  test('the audit log pages from the newest entry to the oldest, with no gap', async () => {
    const query =
      'query ($after: String) { auditLog(first: 7, after: $after) { nodes { id } pageInfo { endCursor } } }';
    const ids = [];
    for (let after; after !== null;) {
      const { auditLog } = await app.admin.data(query, { after });
      ids.push(...auditLog.nodes.map(({ id }) => Number(id)));
      after = auditLog.pageInfo.endCursor;
    }
    expect(ids.length).toBeGreaterThan(7);
    expect(ids).toEqual(ids.map((_, index) => ids.length - index));
  });

  describe('import', () => {
    const IMPORT = `mutation ($text: String!, $dryRun: Boolean) {
      importTenants(text: $text, dryRun: $dryRun) { results { slug outcome apiKey } ignoredColumns }
    }`;
    const outcomes = async (text, dryRun) =>
      (await app.admin.data(IMPORT, { text, dryRun })).importTenants.results.map(({ outcome }) => outcome);

    test('names every bad row, and registers nothing', async () => {
      const rows = [
        ['fine,,,,'],
        ['Not A Slug,,,,', /not a DNS label/],
        ['fine,,,,', /is in line 2 too/],
        ['orphan,nobody,,,', /no tenant "nobody"/],
        ['hen,egg,,,', /circle/],
        ['egg,hen,,,', /circle/],
        ['greedy,,"{""seats"": 9}",,', /free plan/],
        [`nosy,,,${app.env.ROWHOUSE_CATALOG_URL ?? 'file:catalog.db'},`, /catalog/],
        ['acme,,,file:other.db,', /exists already, in another database/],
        ['odd,,,,a.test/x', /not a domain/],
      ];
      const text = ['slug,parent,settings,databaseUrl,domains', ...rows.map(([row]) => row)].join('\n');
      const { errors } = await app.admin(IMPORT, { text });
      expect(errors[0].extensions.problems).toEqual(
        rows
          .slice(1)
          .map(([, message], index) => ({ place: `line ${index + 3}`, message: expect.stringMatching(message) })),
      );
      expect(await show(app, 'fine', 'id')).toBeNull();
    });

    test('registers parents before their children, and a rerun adds only what is new', async () => {
      const text = 'Slug;Parent;Domain;Notes\nkid;mum;kid.test;x\nmum;group;;\n';
      expect([await outcomes(text, true), await show(app, 'mum', 'id')]).toEqual([['READY', 'READY'], null]);
      const { results, ignoredColumns } = (await app.admin.data(IMPORT, { text })).importTenants;
      expect(ignoredColumns).toEqual(['Notes']);
      expect(await codeOf(app.at('kid.test', results[0].apiKey))).toBe('OK');
      expect(await show(app, 'kid', 'settings')).toMatchObject({ settings: { plan: 'pro' } });
      expect(await outcomes(`${text}baby;kid`)).toEqual(['EXISTS', 'EXISTS', 'REGISTERED']);
    });

    test('shows its progress, and when cancelled still gives the keys that it made', async () => {
      const latest = async () => (await app.admin.data('{ runs(first: 1) { id kind status done total } }')).runs[0];
      let release;
      held = new Promise((resolve) => (release = resolve));
      const answer = app.admin.data(IMPORT, { text: 'slug,parent\none,\nheld,one\nnever,held' });
      await until(async () => (await latest()).done === 1);
      const run = await latest();
      expect(run).toMatchObject({ kind: 'IMPORT', status: 'RUNNING', total: 3 });

      await until(() => show(app, 'held', 'id'));
      await mutate(app, `cancelRun(id: "${run.id}") { id }`);
      // The run hears of it with its next heartbeat.
      const seen = async () =>
        (await inCatalog(app, `SELECT seen_at FROM rowhouse_runs WHERE id = '${run.id}'`))[0].seen_at;
      const before = await seen();
      await until(async () => (await seen()) !== before);
      release();
      const { results } = (await answer).importTenants;
      expect(results.map(({ outcome }) => outcome)).toEqual(['REGISTERED', 'REGISTERED', 'FAILED']);
      expect(await codeOf(app.tenant('held', results[1].apiKey))).toBe('OK');
      expect(await latest()).toMatchObject({ status: 'CANCELLED', done: 2 });
    });
  });

  describe('another instance on the same catalog', () => {
    const open = (env) => openRuntime({ dir, config, env: { ...app.env, ...env }, log: app.fleet.log });

    test('serves a new tenant and a new key at once, and hears of each change', async () => {
      const other = await startApp({ dir, config, env: app.env });
      try {
        expect(await codeOf(other.tenant('fresh'))).toBe('TENANT_NOT_FOUND');
        const fresh = await app.register('fresh');
        expect(await codeOf(other.tenant('fresh', fresh.key))).toBe('OK');
        const reader = other.tenant('fresh', (await fresh.as('reader')).key);
        expect(await codeOf(reader)).toBe('OK');

        await mutate(app, `revokeApiKey(slug: "fresh", id: "${reader.key.slice(0, 11)}") { id }`);
        await until(async () => (await codeOf(reader)) === 'UNAUTHENTICATED');
        await mutate(app, 'renameTenant(slug: "fresh", newSlug: "stale") { id }');
        await until(async () => (await codeOf(other.tenant('fresh', fresh.key))) === 'TENANT_NOT_FOUND');
      } finally {
        await other.stop();
      }
    });

    test('whose schema no longer fits the stored settings serves on, and says why', async () => {
      const settings = { ...config.settings, schema: z.looseObject({ seats: z.int().max(10) }) };
      const { apiKey } = (await add({ slug: 'roomy', settings: { plan: 'pro', seats: 50 } })).registerTenant;
      const other = await startApp({ dir, config: { settings }, env: app.env });
      const found = [
        await codeOf(other.tenant('roomy', apiKey)),
        await show(other, 'roomy', 'settingProblems { path }'),
      ];
      await other.stop();
      expect(found).toEqual(['OK', { settingProblems: [{ path: 'seats' }] }]);
    });

    test.each([
      ['falls behind the log of changes', 'revision + 20000', 'SUSPENDED', 'TENANT_SUSPENDED'],
      ['finds the catalog restored from a backup', 'revision - 1', 'ACTIVE', 'OK'],
    ])('empties its cache when it %s', async (_, revision, status, code) => {
      expect(await codeOf(globex)).not.toBe(code);
      await inCatalog(app, `UPDATE rowhouse_tenants SET status = '${status}' WHERE slug = 'globex'`);
      await inCatalog(app, `UPDATE rowhouse_catalog SET revision = ${revision}`);
      await until(async () => (await codeOf(globex)) === code);
    });

    test('is refused a catalog of a newer format', async () => {
      await inCatalog(app, 'UPDATE rowhouse_catalog SET format = format + 1');
      await expect(open()).rejects.toThrow(/catalog has format 2, .* up to 1. Upgrade Rowhouse/);
      await inCatalog(app, 'UPDATE rowhouse_catalog SET format = format - 1');
    });

    test('needs the previous secret until the catalog has been re-encrypted, and no longer', async () => {
      const renewed = { ROWHOUSE_SECRET: 'a-new-secret-0123456789abcdef0123456789' };
      await expect(open(renewed)).rejects.toThrow(/ROWHOUSE_SECRET is not the secret/);

      const both = await startApp({ dir, config, env: { ...app.env, ...renewed, ROWHOUSE_PREVIOUS_SECRETS: SECRET } });
      const counts = [await mutate(both, 'reencryptCatalog'), await mutate(both, 'reencryptCatalog')];
      await both.stop();
      expect(counts).toEqual([await app.fleet.catalog.tenants.count(), 0]);

      const after = await startApp({ dir, config, env: { ...app.env, ...renewed } });
      expect(await codeOf(after.tenant('acme', acme.key)).finally(after.stop)).toBe('OK');
      await expect(open()).rejects.toThrow(/ROWHOUSE_SECRET is not the secret/);
    });
  });
});
