import { RowhouseError } from '../../src/errors.js';
import { postgresUrl } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { auditOf } from './in-database.js';
import { ADD, makeLedger, newUrl, until } from './ledger.js';

const ACTIVE = ['a1', 'a2', 'a3', 'a4', 'a5'];
let app;

beforeAll(async () => {
  const risky = (_, __, { tenant }) => {
    if (tenant.slug === 'a1') throw new Error('/secret/path');
    if (tenant.slug === 'a2') throw new RowhouseError('FORBIDDEN', 'Not this one.');
    return 1;
  };
  const config = { typeDefs: 'extend type Query { risky: Int }', resolvers: { Query: { risky } } };
  app = await startApp({ dir: await makeLedger(), config });
  for (const [index, slug] of [...ACTIVE, 'paused', 'removed'].entries()) {
    const client = await app.register(slug, await newUrl(postgresUrl && index % 2 ? 'schema' : 'file'));
    await client.data(ADD, { token: slug });
  }
  await app.admin.data('mutation { suspendTenant(slug: "paused") { slug } deleteTenant(slug: "removed") { slug } }');
});
afterAll(() => app.stop());

describe('forEachTenant', () => {
  const ownToken = async ({ db }) => (await db.entry.findFirstOrThrow()).token;

  test('gives each active tenant its own database, and one that fails stops no other', async () => {
    const error = new Error('No.');
    const results = await app.rowhouse.forEachTenant((context) =>
      context.tenant.slug === 'a2' ? Promise.reject(error) : ownToken(context),
    );
    expect(results).toEqual(
      ACTIVE.map((slug) => (slug === 'a2' ? { slug, status: 'failed', error } : { slug, status: 'done', value: slug })),
    );
  });

  test('reaches a suspended tenant only when asked to, and a deleted one never', async () => {
    const slugs = ['removed', 'paused'];
    const codes = async (options) =>
      (await app.rowhouse.forEachTenant(ownToken, options)).map(({ value, error }) => value ?? error.code);
    expect(await codes({ slugs })).toEqual(['TENANT_SUSPENDED', 'TENANT_NOT_FOUND']);
    expect(await codes({ includeSuspended: true })).toEqual([...ACTIVE, 'paused']);
    await expect(codes({ slugs: ['a9'] })).rejects.toThrow(/no tenant "a9"/);
    await expect(codes({ concurrency: 1.5 })).rejects.toThrow(/whole number/);
  });

  test('runs exactly as many at once as it may, and begins no more once it is cancelled', async () => {
    const [stop, begun, progress] = [new AbortController(), [], []];
    const running = app.rowhouse.forEachTenant(
      async ({ tenant }, signal) => {
        begun.push(tenant.slug);
        await until(() => signal.aborted);
        if (tenant.slug === 'a2') signal.throwIfAborted();
      },
      { concurrency: 2, signal: stop.signal, onResult: (_, { done, total }) => progress.push(`${done}/${total}`) },
    );
    await until(() => begun.length >= 2);
    await app.rowhouse.forEachTenant(ownToken);
    stop.abort();
    expect((await running).map(({ status }) => status)).toEqual([
      'done',
      'cancelled',
      'cancelled',
      'cancelled',
      'cancelled',
    ]);
    expect(begun.sort()).toEqual(['a1', 'a2']);
    expect(progress).toEqual(['1/5', '2/5', '3/5', '4/5', '5/5']);
  });
});

describe('queryTenants', () => {
  const ask = (query, args = '', variables = null) =>
    app.admin(
      `query ($query: String!, $variables: JSON) {
        queryTenants(query: $query, variables: $variables ${args}) { nodes { slug data errors { message code path } } pageInfo { endCursor hasNextPage } }
      }`,
      { query, variables },
    );

  test("answers for a page of tenants at a time, each from the tenant's own data", async () => {
    const query = 'query Tokens($id: Int!) { entry(id: $id) { token } }';
    const first = (await ask(query, 'first: 3', { id: 1 })).data.queryTenants;
    const rest = (await ask(query, `after: "${first.pageInfo.endCursor}"`, { id: 1 })).data.queryTenants;
    expect([first.pageInfo.hasNextPage, rest.pageInfo.hasNextPage]).toEqual([true, false]);
    expect([...first.nodes, ...rest.nodes]).toEqual(
      ACTIVE.map((slug) => ({ slug, data: { entry: { token: slug } }, errors: [] })),
    );
    expect((await auditOf(app, 'tenants.queried'))[0].details).toEqual({ operation: 'Tokens', tenants: 2 });
  });

  test("keeps each tenant's errors apart, and masks unexpected ones", async () => {
    const { data } = await ask('{ risky }', 'slugs: ["paused", "a3", "a2", "a1"]');
    expect(data.queryTenants.nodes).toMatchObject([
      { slug: 'a1', errors: [{ message: 'Internal server error.', code: 'INTERNAL_SERVER_ERROR', path: ['risky'] }] },
      { slug: 'a2', errors: [{ message: 'Not this one.', code: 'FORBIDDEN' }] },
      { slug: 'a3', data: { risky: 1 }, errors: [] },
      { slug: 'paused', data: null, errors: [{ code: 'TENANT_SUSPENDED' }] },
    ]);
  });

  test.each([
    ['mutation { deleteEntry(id: 1) { id } }', '', /this is a mutation/],
    ['query A { risky } mutation B { deleteEntry(id: 1) { id } }', 'operationName: "B"', /this is a mutation/],
    ['subscription { entryChanged { kind } }', '', /this is a subscription/],
    ['query A { risky } query B { risky }', '', /Name one/],
    ['{ entrys { totalCount } }', '', /Did you mean/],
    ['{ entries {', '', /Syntax Error/],
    ['query ($id: Int!) { entry(id: $id) { id } }', '', /\$id/],
  ])('refuses %s', async (query, args, message) => {
    const { code, errors } = await ask(query, args);
    expect([code, errors[0].message]).toEqual(['BAD_USER_INPUT', expect.stringMatching(message)]);
  });
});
