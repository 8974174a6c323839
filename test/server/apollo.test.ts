import { hash } from 'node:crypto';
import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import { parse } from 'graphql';
import { RowhouseError } from 'rowhouse';
import { DocumentCache } from '../../src/server/apollo/document-cache.js';
import { startApp } from '../support/server.js';
import { COUNT, CREATE, notesApp } from './notes-app.js';

describe("an app's Apollo plugins", () => {
  let app, north, south, seen;

  const watcher = {
    serverWillStart: async () => ({ renderLandingPage: async () => ({ html: '<p>Our own page</p>' }) }),
    async requestDidStart({ contextValue, logger, request }) {
      const early = request.http.headers.get('x-early');
      if (early) logger.info('Checking early');
      if (early === 'refuse') throw new RowhouseError('UNAUTHENTICATED', 'Not from there.');
      if (early === 'crash') throw new Error('cannot read /etc/early.conf');
      seen = { tenant: contextValue.tenant.slug, fields: [] };
      return {
        async didResolveOperation({ document, operationName, metrics }) {
          Object.assign(seen, { document, persistedQueryHit: metrics.persistedQueryHit });
          if (operationName === 'Limited') throw new RowhouseError('RATE_LIMITED', 'Slow down.', { retryAfter: 3 });
          if (operationName === 'Broken') throw new Error('cannot read /etc/app.conf');
        },
        executionDidStart: async () => ({ willResolveField: ({ info }) => void seen.fields.push(info.fieldName) }),
        didEncounterErrors: async ({ errors }) => void (seen.thrown = errors[0].originalError?.message),
        async willSendResponse({ response }) {
          response.http.headers.set('x-tenant', contextValue.tenant.slug);
        },
      };
    },
  };

  /** Keyed by the query alone, as a plugin that knows nothing of tenants would be. */
  const responseCache = {
    requestDidStart: async ({ cache }) => ({
      async responseForOperation({ operationName, queryHash, response }) {
        const text = operationName === 'Cached' && (await cache.get(queryHash));
        return text ? { http: response.http, body: JSON.parse(text) } : null;
      },
      async willSendResponse({ operationName, queryHash, response }) {
        if (operationName === 'Cached') await cache.set(queryHash, JSON.stringify(response.body), { ttl: 600 });
      },
    }),
  };

  beforeAll(async () => {
    const config = {
      plugins: [watcher, responseCache, ApolloServerPluginCacheControl()],
      typeDefs: 'extend type Query { crash: Int } extend type Note { shout: String }',
      resolvers: {
        Query: { crash: () => Promise.reject(new Error('the real cause')) },
        Note: { shout: ({ title }) => title.toUpperCase() },
      },
    };
    app = await startApp({ dir: await notesApp(), config });
    north = await app.register('north');
    south = await app.register('south');
    for (const tenant of [north, south]) await tenant.data(CREATE, { title: tenant.slug });
  });
  afterAll(() => app.stop());

  test('see the tenant and each field, generated or custom, and can change the response', async () => {
    const answer = await north('{ note(id: 1) { title shout } }');
    expect(answer).toMatchObject({
      data: { note: { title: 'north', shout: 'NORTH' } },
      headers: { 'x-tenant': 'north' },
    });
    expect(seen).toMatchObject({ tenant: 'north', fields: ['note', 'title', 'shout'] });
    await north.data('{ note(id: 1) { id } }');
    expect(seen.fields).toEqual(['note', 'id']);
  });

  test('see the error that the caller does not', async () => {
    expect((await north('{ crash }')).text).not.toContain('the real cause');
    expect(seen.thrown).toBe('the real cause');
  });

  test('can refuse a request, and what they throw by mistake is masked', async () => {
    expect(await north('query Limited { __typename }')).toMatchObject({
      status: 429,
      code: 'RATE_LIMITED',
      headers: { 'retry-after': '3' },
    });
    const broken = await north('query Broken { __typename }');
    expect(broken).toMatchObject({ status: 500, errors: [{ message: 'Internal server error.' }] });
    expect(app.logs.find((line) => line.err?.message.includes('app.conf'))).toMatchObject({
      tenant: 'north',
      requestId: broken.headers['x-request-id'],
    });
  });

  test('can refuse or fail before the query is read, and log with the request', async () => {
    const from = app.logs.length;
    expect(await north(COUNT, {}, { 'x-early': 'refuse' })).toMatchObject({
      status: 401,
      errors: [{ message: 'Not from there.' }],
    });
    const crashed = await north(COUNT, {}, { 'x-early': 'crash' });
    expect(crashed).toMatchObject({ status: 500, errors: [{ message: 'Internal server error.' }] });
    const lines = app.logs.slice(from);
    expect(lines.filter(({ requestId, tenant }) => !requestId || tenant !== 'north')).toEqual([]);
    expect(lines.filter(({ err }) => err).map(({ err }) => err.message)).toEqual(['cannot read /etc/early.conf']);
  });

  test('have a cache that is apart for each tenant', async () => {
    const query = 'query Cached { note(id: 1) { title } }';
    await north.data(query);
    expect((await north.data(query)).note.title).toBe('north');
    expect(seen.fields).toEqual([]);
    expect((await south.data(query)).note.title).toBe('south');
  });

  test('can replace the landing page', async () => {
    expect((await app.request('/graphql', { host: north.host, accept: 'text/html' })).text).toBe('<p>Our own page</p>');
  });

  test('the same text is parsed once for all tenants', async () => {
    await north.data(COUNT);
    const { document } = seen;
    await south.data(COUNT);
    expect(seen.document).toBe(document);
  });

  describe('automatic persisted queries', () => {
    const extensionsFor = (text) => ({ persistedQuery: { version: 1, sha256Hash: hash('sha256', text) } });
    const headersOf = ({ host, key }) => ({ host, authorization: `Bearer ${key}`, 'content-type': 'application/json' });
    const post = (tenant, body) => app.request('/graphql', headersOf(tenant), JSON.stringify(body));

    test('are registered once and then sent by hash, to that tenant alone', async () => {
      const query = '{ persisted: note(id: 1) { title } }';
      const extensions = extensionsFor(query);
      const data = { persisted: { title: 'north' } };
      expect((await post(north, { extensions })).code).toBe('PERSISTED_QUERY_NOT_FOUND');
      expect((await post(north, { query, extensions })).data).toEqual(data);
      expect((await post(north, { extensions })).data).toEqual(data);
      expect(seen.persistedQueryHit).toBe(true);
      const search = new URLSearchParams({ extensions: JSON.stringify(extensions) });
      expect((await app.request(`/graphql?${search}`, headersOf(north))).data).toEqual(data);
      expect((await post(south, { extensions })).code).toBe('PERSISTED_QUERY_NOT_FOUND');
    });

    test("cannot be registered under another text's hash", async () => {
      const extensions = extensionsFor('{ honest: __typename }');
      expect(await post(north, { query: COUNT, extensions })).toMatchObject({ status: 400, code: 'BAD_REQUEST' });
      expect((await post(north, { extensions })).code).toBe('PERSISTED_QUERY_NOT_FOUND');
    });
  });
});

describe('the cache of documents', () => {
  async function ask(cache, text) {
    const found = await cache.get(text);
    if (!found) await cache.set(text, parse(text));
    return found;
  }

  test('keeps few of a flood of one-off queries, and loses none that are in use', async () => {
    const cache = new DocumentCache();
    await ask(cache, '{ inUse }');
    const document = await ask(cache, '{ inUse }');
    for (let i = 0; i < 6000; i++) await ask(cache, `{ a${i} }`);
    expect(cache.size).toBeLessThan(20);
    expect(await ask(cache, '{ inUse }')).toBe(document);
  });

  test('learns a large set of queries that come round in turn', async () => {
    const cache = new DocumentCache();
    const texts = Array.from({ length: 500 }, (_, i) => `{ a${i} }`);
    for (const text of [...texts, ...texts]) await ask(cache, text);
    expect(await Promise.all(texts.map((text) => cache.get(text)))).not.toContain(undefined);
  });

  test('is bounded in the number and in the size of repeated queries', async () => {
    const [many, large] = [new DocumentCache(), new DocumentCache()];
    for (let i = 0; i < 6000; i++) await ask(many, `{ a${i >> 1} }`);
    for (let i = 0; i < 100; i++) await ask(large, `{ a${i >> 1} }${' '.repeat(100_000)}`);
    expect(many.size).toBe(2000);
    expect(large.size).toBe(9);
  });
});
