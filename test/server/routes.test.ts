import net from 'node:net';
import { auditServer } from 'graphql-http';
import { ADMIN_TOKEN, startApp } from '../support/server.js';
import { configure, COUNT, CREATE, notesApp, titlesOf } from './notes-app.js';

const json = { 'content-type': 'application/json' };
const browser = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };
const asAdmin = { authorization: `Bearer ${ADMIN_TOKEN}` };
const INTROSPECT = '{ __schema { queryType { name } } }';

/** The query in Sandbox's settings. */
const openingQuery = (html) => JSON.parse(/embeddedSandboxConfig = (.*);/.exec(html)[1]).initialState.document;

describe('in development', () => {
  let app, acme, other, asOwner;
  beforeAll(async () => {
    const config = {
      limits: { bodyBytes: 20_000, tokens: 300 },
      tenancy: ['subdomain', 'path', { header: 'x-tenant' }],
    };
    app = await startApp({ dir: await notesApp(), config });
    acme = await app.register('acme');
    other = await app.register('other');
    asOwner = { host: acme.host, authorization: `Bearer ${acme.key}` };
  });
  afterAll(() => app.stop());

  test.each(['nobody.localhost', 'localhost', '127.0.0.1', 'a.acme.localhost', 'acme.example.com'])(
    'the host %s has no tenant',
    async (host) => {
      expect(await app.at(host, acme.key)(COUNT)).toMatchObject({ status: 404, code: 'TENANT_NOT_FOUND' });
    },
  );

  test('a tenant is served under its path, when the app allows that', async () => {
    const answer = await app.request(
      '/t/acme/graphql',
      { ...asOwner, ...json, host: 'localhost' },
      JSON.stringify({ query: COUNT }),
    );
    expect(answer.data).toEqual({ notes: { totalCount: 0 } });
  });

  test('a suspended tenant is refused until it is resumed', async () => {
    await app.admin.data('mutation { suspendTenant(slug: "other") { status } }');
    expect(await other(COUNT)).toMatchObject({ status: 403, code: 'TENANT_SUSPENDED' });
    await app.admin.data('mutation { resumeTenant(slug: "other") { status } }');
    expect((await other(COUNT)).status).toBe(200);
  });

  test("a tenant refuses no credential, another tenant's key and the admin token", async () => {
    for (const credential of [undefined, other.key, ADMIN_TOKEN]) {
      expect(await app.at(acme.host, credential)(COUNT)).toMatchObject({
        status: 401,
        code: 'UNAUTHENTICATED',
        headers: { 'www-authenticate': 'Bearer' },
      });
    }
  });

  test.each([
    ['/admin/graphql', JSON.stringify({ query: '{ tenants { totalCount } }' })],
    ['/metrics', undefined],
  ])("%s needs the admin token, and does not exist on a tenant's host", async (path, body) => {
    const ask = (headers) => app.request(path, { host: 'localhost', ...json, ...headers }, body);
    expect((await ask(asAdmin)).status).toBe(200);
    for (const authorization of ['', 'Bearer ', `Bearer ${acme.key}`, `Bearer ${ADMIN_TOKEN}x`, ADMIN_TOKEN]) {
      expect(await ask({ authorization })).toMatchObject({ status: 401, code: 'UNAUTHENTICATED' });
    }
    for (const host of [acme.host, 'unregistered.localhost']) {
      expect(await ask({ ...asAdmin, host })).toMatchObject({ status: 404, code: 'NOT_FOUND' });
    }
  });

  test.each(['/healthz', '/readyz'])('%s answers on any host', async (path) => {
    for (const host of ['localhost', acme.host, 'nobody.localhost', '10.0.0.7:4000']) {
      expect(await app.request(path, { host })).toMatchObject({ status: 200, text: '{"status":"ok"}' });
    }
  });

  test.each([
    ['broken JSON', '/graphql', json, '{"query":', 400, 'BAD_REQUEST'],
    ['an empty body', '/graphql', json, '', 400, 'BAD_REQUEST'],
    ['a batch', '/graphql', json, '[{"query":"{__typename}"}]', 400, 'BAD_REQUEST'],
    ['a form', '/graphql', { 'content-type': 'application/x-www-form-urlencoded' }, 'query=x', 415, 'BAD_REQUEST'],
    ['JSON sent as text', '/graphql', { 'content-type': 'text/plain' }, '{"query":"{__typename}"}', 415, 'BAD_REQUEST'],
    ['a compressed body', '/graphql', { ...json, 'content-encoding': 'gzip' }, '\x1f', 415, 'BAD_REQUEST'],
    ['an overlong URL', `/graphql?query=${'a'.repeat(17_000)}`, {}, undefined, 431, 'LIMIT_EXCEEDED'],
    ['a syntax error', '/graphql', json, '{"query":"{"}', 400, 'GRAPHQL_PARSE_FAILED'],
    ['an unknown field', '/graphql', json, '{"query":"{nope}"}', 400, 'GRAPHQL_VALIDATION_FAILED'],
    ['a missing variable', '/graphql', json, JSON.stringify({ query: CREATE }), 400, 'BAD_USER_INPUT'],
    [
      'an unknown operation',
      '/graphql',
      json,
      '{"query":"{__typename}","operationName":"X"}',
      400,
      'OPERATION_RESOLUTION_FAILURE',
    ],
    ['a subscription', '/graphql', json, '{"query":"subscription{noteChanged{kind}}"}', 400, 'BAD_REQUEST'],
    ['a mutation by GET', '/graphql?query=mutation{deleteNote(id:1){id}}', {}, undefined, 405, 'BAD_REQUEST'],
    ['an unknown path', '/nowhere', {}, undefined, 404, 'NOT_FOUND'],
    ['a malformed path', '/%zz', {}, undefined, 400, 'BAD_REQUEST'],
  ])('%s gets a GraphQL error with a code', async (_name, path, headers, body, status, code) => {
    expect(await app.request(path, { ...asOwner, ...headers }, body)).toMatchObject({ status, code });
  });

  test('a body with a byte-order mark and a charset is read', async () => {
    const headers = { ...asOwner, 'content-type': 'Application/JSON; charset=UTF-8' };
    const answer = await app.request('/graphql', headers, `\uFEFF${JSON.stringify({ query: COUNT })}`);
    expect(answer).toMatchObject({ status: 200, headers: { 'cache-control': 'no-store' } });
  });

  test('a body that is not UTF-8 is refused, not stored mangled', async () => {
    const body = Buffer.from(JSON.stringify({ query: CREATE, variables: { title: 'Côte' } }), 'latin1');
    for (const framing of [{}, { 'transfer-encoding': 'chunked' }]) {
      const answer = await app.request('/graphql', { ...asOwner, ...json, ...framing }, body);
      expect(answer).toMatchObject({ status: 400, errors: [{ message: expect.stringContaining('UTF-8') }] });
    }
    expect(await titlesOf(acme)).toEqual([]);
  });

  test('a mutation that commits is answered, whatever the client accepts', async () => {
    expect(await other(CREATE, { title: 'stored' }, { accept: 'image/png' })).toMatchObject({
      status: 200,
      data: { createNote: { title: 'stored' } },
    });
    const modern = await other(CREATE, { title: 'too' }, { accept: 'application/graphql-response+json' });
    expect(modern.headers['content-type']).toContain('application/graphql-response+json');
  });

  test('a body over the limit gets a 413 that gives the limit, with or without a declared length', async () => {
    for (const framing of [{}, { 'transfer-encoding': 'chunked' }]) {
      const answer = await acme(CREATE, { title: 'x'.repeat(20_000) }, framing);
      expect(answer).toMatchObject({ status: 413, code: 'LIMIT_EXCEEDED' });
      expect(answer.errors[0].message).toContain('20000 bytes');
    }
  });

  test('a client that reads only after sending all of a huge body still gets its 413', async () => {
    const body = Buffer.alloc(30_000_000, ' ');
    const socket = net.connect(app.port, '127.0.0.1').pause();
    socket.write(
      `POST /graphql HTTP/1.1\r\nHost: ${acme.host}\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n`,
    );
    await new Promise((sent, failed) => socket.on('error', failed).write(body, sent));
    expect(Buffer.concat(await socket.toArray()).toString()).toMatch(/^HTTP\/1.1 413 .*LIMIT_EXCEEDED/s);
  });

  test('a client that declares a huge body and waits gets its 413', async () => {
    const socket = net.connect(app.port, '127.0.0.1');
    socket.write(
      `POST /graphql HTTP/1.1\r\nHost: ${acme.host}\r\nContent-Type: application/json\r\nContent-Length: 999999999\r\n\r\n`,
    );
    expect(Buffer.concat(await socket.toArray()).toString()).toMatch(/^HTTP\/1.1 413 /);
  });

  test('the root leads to the API on the host of a tenant, and to the console on any other', async () => {
    const target = async (host) => (await app.request('/', { host })).headers.location;
    expect([await target(acme.host), await target('localhost')]).toEqual(['/graphql', '/admin']);
  });

  test('a query over the token limit gets a 400 that gives the limit', async () => {
    expect((await acme(`{ ${'__typename '.repeat(298)} }`)).status).toBe(200);
    const answer = await acme(`{ ${'__typename '.repeat(299)} }`);
    expect(answer).toMatchObject({ status: 400, code: 'LIMIT_EXCEEDED' });
    expect(answer.errors[0].message).toContain('300 tokens');
  });

  test('the graphql-http audit finds no errors', async () => {
    const results = await auditServer({ url: `http://127.0.0.1:${app.port}/t/acme/graphql` });
    expect(results.length).toBeGreaterThan(50);
    expect(results.filter(({ status }) => status === 'error').map(({ name }) => name)).toEqual([]);
  });

  test('a browser gets Sandbox, which opens on a query that works and links to GraphiQL', async () => {
    const page = await app.request('/graphql', { host: acme.host, ...browser });
    expect(page.text).toContain('embeddable-sandbox');
    expect(page.text).toContain('href="graphiql"');
    const { __schema } = await app.at(acme.host).data(openingQuery(page.text));
    expect(__schema.queryType.fields.map(({ name }) => name)).toContain('notes');
    expect((await app.request('/graphql', { host: 'nobody.localhost', ...browser })).status).toBe(404);
  });

  describe('CORS', () => {
    const origin = 'https://shop.example';
    const preflight = (host, from) =>
      app.request(
        '/graphql',
        { host, origin: from, 'access-control-request-headers': 'authorization' },
        undefined,
        'OPTIONS',
      );
    const allowed = ({ headers }) => headers['access-control-allow-origin'];
    beforeAll(() => configure(app, 'acme', { corsOrigins: [origin] }));

    test("allows the origins in the tenant's settings, on errors too", async () => {
      const answer = await preflight(acme.host, origin);
      expect(answer).toMatchObject({ status: 204, headers: { 'access-control-allow-headers': 'authorization' } });
      expect(allowed(answer)).toBe(origin);
      expect(allowed(await acme(COUNT, {}, { origin }))).toBe(origin);
      expect(allowed(await app.at(acme.host, other.key)(COUNT, {}, { origin }))).toBe(origin);
      expect(allowed(await acme(CREATE, { title: 'x'.repeat(20_000) }, { origin }))).toBe(origin);
    });

    test("allows no other origin, and not one tenant's origin at another", async () => {
      for (const [client, from] of [
        [acme, 'https://shop.example.evil.test'],
        [acme, 'null'],
        [other, origin],
      ]) {
        expect(allowed(await preflight(client.host, from))).toBeUndefined();
        expect(allowed(await client(COUNT, {}, { origin: from }))).toBeUndefined();
      }
    });

    test('checks the request itself when a header names the tenant, which a preflight cannot', async () => {
      expect(allowed(await preflight('localhost', origin))).toBe(origin);
      const ask = ({ slug, key }) => app.at('localhost', key)(COUNT, {}, { origin, 'x-tenant': slug });
      expect([allowed(await ask(acme)), allowed(await ask(other))]).toEqual([origin, undefined]);
    });
  });

  test("the rate limit in a tenant's settings holds for that tenant alone, and changes at once", async () => {
    await configure(app, 'other', { rateLimit: 2 });
    const answers = [await other(COUNT), await other(COUNT), await other(COUNT)];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 429]);
    expect(answers[2].code).toBe('RATE_LIMITED');
    expect(Number(answers[2].headers['retry-after'])).toBeGreaterThan(0);
    expect((await acme(COUNT)).status).toBe(200);
    await configure(app, 'other', { rateLimit: 100 });
    expect((await other(COUNT)).status).toBe(200);
  });
});

describe('in production', () => {
  const config = { access: { anonymous: { Note: { read: true, fields: { read: ['title'] } } } } };
  let app, acme;
  beforeAll(async () => {
    app = await startApp({ dir: await notesApp(), config, env: { NODE_ENV: 'production' } });
    acme = await app.register('acme');
  });
  afterAll(() => app.stop());

  test('Sandbox, introspection, suggestions and the SQL trace are off', async () => {
    expect((await app.request('/graphql', { host: acme.host, ...browser })).text).not.toMatch(/sandbox|<html/i);
    expect(await acme(INTROSPECT)).toMatchObject({ status: 400, code: 'GRAPHQL_VALIDATION_FAILED' });
    expect((await acme('{ notez }')).errors[0].message).toBe('Cannot query field "notez" on type "Query".');
    expect(await acme(COUNT, {}, { 'rowhouse-trace': 'sql' })).toMatchObject({ status: 200, extensions: undefined });
  });

  test('the explorer can be turned on, and opens on what anyone may read', async () => {
    await acme.data(CREATE, { title: 'Hello' });
    const open = await startApp({ dir: await notesApp(), config, env: { ...app.env, ROWHOUSE_EXPLORER: 'true' } });
    try {
      const page = await open.request('/graphql', { host: acme.host, ...browser });
      const { notes } = await open.at(acme.host).data(openingQuery(page.text));
      expect(notes).toEqual({ totalCount: 1, nodes: [{ title: 'Hello' }] });
      expect((await open.at(acme.host)(INTROSPECT)).status).toBe(200);
    } finally {
      await open.stop();
    }
  });

  test.each([
    ['nested past what the parser can take', `${'{a'.repeat(15_000)}${'}'.repeat(15_000)}`, /too deeply/],
    ['nested past what validation can take', `${'{a'.repeat(500)}${'}'.repeat(500)}`, /depth is over the limit of 20/],
    ['with a flood of comments', `${'#\n'.repeat(60_000)}{ __typename }`, /50000 comments/],
    [
      'that repeats large selections',
      `{ ${`note(id: 1) { ${Array.from({ length: 40 }, (_, i) => `f${i}`).join(' ')} }`.repeat(300)} }`,
      /repeats too many/,
    ],
    ['that repeats a field thousands of times', `{ ${'nope '.repeat(10_000)} }`, /mentions of "nope"/],
  ])('a query %s is refused as over a limit', async (_name, query, message) => {
    expect(await acme(query)).toMatchObject({
      status: 400,
      code: 'LIMIT_EXCEEDED',
      errors: [{ message: expect.stringMatching(message) }],
    });
  });
});
