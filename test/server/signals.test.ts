import fs from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { context, propagation, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { createLog, logStream } from '../../src/runtime/log.js';
import { TrafficLog } from '../../src/server/telemetry/traffic-log.js';
import { postgresUrl, tempDir } from '../support/engines.js';
import { ADMIN_TOKEN, SECRET, startApp } from '../support/server.js';
import { COUNT, CREATE, notesApp } from './notes-app.js';

const config = {
  services: { mailer: ({ log }) => ({ send: () => log.child({ service: 'mailer' }).info('Sent') }) },
  typeDefs: 'extend type Query { work: Int, blab(text: String!): Int, traced: Int }',
  resolvers: {
    Query: {
      work: (_, __, { log, services }) => (log.info('Working'), services.mailer.send(), 1),
      blab(_, { text }, { log }) {
        log.warn({ user: { password: 'hunter2-hunter2' }, text }, text);
        throw new Error(text);
      },
      traced: () => (trace.getTracer('app').startSpan('own').end(), 1),
    },
  },
};

let app, acme;
const metrics = async () =>
  (await app.request('/metrics', { host: 'localhost', authorization: `Bearer ${ADMIN_TOKEN}` })).text;
const seriesOf = (text) =>
  Object.fromEntries([...text.matchAll(/^([^#\n].*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));

beforeAll(async () => {
  app = await startApp({ dir: await notesApp(), config, engine: postgresUrl ? 'postgresql-schema' : 'sqlite' });
  acme = await app.register('acme');
});
afterAll(() => app.stop());

describe('logs', () => {
  async function linesOf(request) {
    const from = app.logs.length;
    const answer = await request();
    return { id: answer.headers['x-request-id'], lines: app.logs.slice(from) };
  }

  test("have the request's id and tenant on each of its lines, from services too", async () => {
    const { id, lines } = await linesOf(() => acme('query Job { work }'));
    expect(lines.map(({ msg, requestId, tenant }) => [msg, requestId, tenant])).toEqual([
      ['Working', id, 'acme'],
      ['Sent', id, 'acme'],
      ['Request answered', id, 'acme'],
    ]);
    expect(lines[2]).toMatchObject({ status: 200, operation: 'query', operationName: 'Job', role: 'owner' });
  });

  test("keep a proxy's request id, unless it is not fit for a log", async () => {
    const idFor = async (given) => (await acme(COUNT, {}, { 'x-request-id': given })).headers['x-request-id'];
    expect(await idFor('from-the-proxy-1')).toBe('from-the-proxy-1');
    expect(await idFor('<script> and spaces')).toMatch(/^[\da-f-]{36}$/);
  });

  test('are readable lines in a terminal, with secrets hidden there too', () => {
    const file = `${tempDir()}/terminal`;
    const log = createLog(app.fleet.settings, logStream({ fd: fs.openSync(file, 'w'), isTTY: true }));
    log.warn({ tenant: 'acme' }, `Refused ${acme.key}`);
    expect(stripVTControlCharacters(fs.readFileSync(file, 'utf8'))).toMatch(
      /^\[[\d:.]+\] WARN: Refused \[hidden\] {"tenant":"acme"}\n$/,
    );
  });

  test('hold no secret, even when an app logs one', async () => {
    const token = 'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2lnbmF0dXJl';
    const text = `${acme.key} ${ADMIN_TOKEN} ${SECRET} ${token} postgresql://app:p@ss-w0rd@db/x?password=w0rd2`;
    const { lines } = await linesOf(() => acme('query ($text: String!) { blab(text: $text) }', { text }));
    expect(lines[0].msg).toBe('[hidden] [hidden] [hidden] [hidden] postgresql://app:[hidden]@db/x?password=[hidden]');
    for (const secret of [acme.key, ADMIN_TOKEN, SECRET, token, 'w0rd', 'hunter2']) {
      expect(JSON.stringify(app.logs)).not.toContain(secret);
    }
  });
});

describe('metrics', () => {
  test('count latency, errors, clients and PostgreSQL connections', async () => {
    const before = seriesOf(await metrics());
    await acme.data(CREATE, { title: 'once' });
    await acme(CREATE, { title: 'once' });
    await acme('{ nope }');
    await app.at('nobody.localhost')(COUNT);
    const after = seriesOf(await metrics());
    const added = (name) => after[name] - (before[name] ?? 0);

    expect(added('rowhouse_request_duration_seconds_count{api="tenant",operation="mutation"}')).toBe(2);
    for (const code of ['CONFLICT', 'GRAPHQL_VALIDATION_FAILED', 'TENANT_NOT_FOUND']) {
      expect(added(`rowhouse_request_errors_total{api="tenant",code="${code}"}`)).toBe(1);
    }
    const [{ server }] = app.fleet.databases.stats().servers;
    expect(after).toMatchObject({ rowhouse_clients: 1, [`rowhouse_connection_budget{server="${server}"}`]: 40 });
    expect(after[`rowhouse_connections{server="${server}",state="idle"}`]).toBeGreaterThan(0);
    expect(Object.keys(after).filter((name) => !name.startsWith('rowhouse_'))).toEqual([]);
  });

  test('have no more series for more tenants', async () => {
    await acme.data(COUNT);
    const before = Object.keys(seriesOf(await metrics()));
    for (const slug of ['second', 'third']) await (await app.register(slug)).data(`query ${slug} ${COUNT}`);
    expect(Object.keys(seriesOf(await metrics()))).toEqual(before);
  });
});

describe("a tenant's traffic", () => {
  test('reaches the admin API', async () => {
    const fresh = await app.register('fresh');
    await Promise.all([fresh(COUNT), fresh(COUNT), fresh('{ nope }')]);
    const { tenant } = await app.admin.data('{ tenant(slug: "fresh") { traffic { requests errors } } }');
    expect(tenant.traffic).toEqual({ requests: 3, errors: 1 });
  });

  test('has a point for each minute of the last hour, and forgets what is older', () => {
    let now = 0;
    const traffic = new TrafficLog(() => now);
    traffic.record('a', 10, false);
    traffic.record('a', 30, true);
    now = 59 * 60_000;
    const series = traffic.series('a');
    expect(series).toHaveLength(60);
    expect(series[0]).toEqual({ at: new Date(0), requests: 2, errors: 1, meanMilliseconds: 20, maxMilliseconds: 30 });
    expect(series[1]).toMatchObject({ requests: 0, meanMilliseconds: null });
    now += 60_000;
    expect(traffic.series('a')).toEqual([]);
  });

  test('is kept for a bounded number of tenants', () => {
    const traffic = new TrafficLog();
    for (let i = 0; i <= 2000; i++) traffic.record(String(i), 1, false);
    expect([traffic.series('0').length, traffic.series('1').length]).toEqual([0, 60]);
  });
});

test("with an OpenTelemetry SDK, a request has a span with its tenant, over its statements and the app's spans", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  try {
    await acme.data('query Find { traced notes(where: { title: { equals: "private" } }) { totalCount } }');
    const spans = exporter.getFinishedSpans();
    const request = spans.find(({ name }) => name === 'query Find');
    expect(request.attributes).toMatchObject({ 'rowhouse.tenant.slug': 'acme', 'http.response.status_code': 200 });
    const children = spans.filter((span) => span.parentSpanContext?.spanId === request.spanContext().spanId);
    expect(children.map(({ name }) => name).sort()).toEqual(['SELECT', 'own']);
    expect(children.find(({ name }) => name === 'SELECT').attributes).toMatchObject({ 'rowhouse.tenant.slug': 'acme' });
    expect(JSON.stringify(spans.map(({ attributes }) => attributes))).not.toContain('private');

    const traceId = 'ab'.repeat(16);
    const traceIdsAfter = async (flags) => {
      exporter.reset();
      await acme.data('{ traced }', {}, { traceparent: `00-${traceId}-${'cd'.repeat(8)}-${flags}` });
      return exporter.getFinishedSpans().map((span) => span.spanContext().traceId);
    };
    expect(await traceIdsAfter('01')).toEqual([traceId, traceId]);
    expect(await traceIdsAfter('00')).toEqual([]);
  } finally {
    trace.disable();
    context.disable();
    propagation.disable();
  }
});
