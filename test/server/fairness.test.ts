import { once } from 'node:events';
import net from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { RateLimiter } from '../../src/server/admission/rate-limiter.js';
import { Scheduler } from '../../src/server/admission/scheduler.js';
import { startApp } from '../support/server.js';
import { COUNT, gate, notesApp, until } from './notes-app.js';

describe('the rate limiter', () => {
  const record = (id, settings = {}) => ({ id, tenant: { settings } });
  function taken(limiter, tenant, tries) {
    for (let count = 0; count < tries; count++) {
      try {
        limiter.take(tenant);
      } catch (error) {
        expect(error.code).toBe('RATE_LIMITED');
        return { count, retryAfter: error.retryAfter };
      }
    }
    return { count: tries };
  }

  test("allows a minute's requests at once, earns them back evenly, and saves up no more than a minute's", () => {
    let now = 0;
    const limiter = new RateLimiter(6, () => now);
    expect(taken(limiter, record('a'), 100)).toEqual({ count: 6, retryAfter: 10 });
    now += 25_000;
    expect(taken(limiter, record('a'), 100)).toEqual({ count: 2, retryAfter: 5 });
    now += 3_600_000;
    expect(taken(limiter, record('a'), 100).count).toBe(6);
  });

  test("lets a tenant's own setting replace the default, with 0 for no limit", () => {
    const limiter = new RateLimiter(6, () => 0);
    expect(taken(limiter, record('a', { rateLimit: 0 }), 100).count).toBe(100);
    expect(taken(limiter, record('b', { rateLimit: 1 }), 100).count).toBe(1);
  });
});

describe('the scheduler', () => {
  test("starts a quiet tenant's request ahead of a busy tenant's backlog, which keeps its order", async () => {
    const scheduler = new Scheduler({ concurrency: 32, perTurn: 1 });
    const started = [];
    async function run(tenant, name) {
      await scheduler.enter(tenant, 0);
      started.push(name);
      scheduler.leave(tenant);
    }
    const flood = Array.from({ length: 200 }, (_, i) => run('busy', i));
    await nextTurn();
    await Promise.all([run('quiet', 'quiet'), ...flood]);
    expect(started.indexOf('quiet')).toBeLessThanOrEqual(3);
    expect(started.filter((name) => name !== 'quiet')).toEqual([...flood.keys()]);
    expect([scheduler.running, scheduler.waiting]).toEqual([0, 0]);
  });

  test.each([
    ['number', { queueLength: 2 }],
    ['bytes', { queueBytes: 200 }],
  ])("bounds a tenant's waiting requests in %s", async (_name, limits) => {
    const scheduler = new Scheduler({ concurrency: 1, ...limits });
    const turns = [1, 2, 3].map(() => scheduler.enter('a', 100));
    expect(() => scheduler.enter('a', 100)).toThrow(expect.objectContaining({ code: 'RATE_LIMITED' }));
    expect(scheduler.enter('b', 100)).toBeUndefined();
    for (const turn of turns) {
      await turn;
      scheduler.leave('a');
    }
    await scheduler.enter('a', 100);
    expect(scheduler.waiting).toBe(0);
  });

  test('refuses a request that has waited too long, and gives its place to the next', async () => {
    const scheduler = new Scheduler({ concurrency: 1, waitMilliseconds: 20 });
    scheduler.enter('a', 0);
    await expect(scheduler.enter('a', 0)).rejects.toMatchObject({ code: 'TENANT_UNAVAILABLE' });
    scheduler.leave('a');
    await scheduler.enter('a', 0);
    expect([scheduler.running, scheduler.waiting]).toEqual([1, 0]);
  });
});

describe('a tenant at its limit of concurrency', () => {
  let app, busy, quiet, hold;
  const waiting = async () => {
    const { text } = await app.request('/metrics', { host: 'localhost', authorization: `Bearer ${app.admin.key}` });
    return Number(/^rowhouse_requests_waiting (\d+)/m.exec(text)[1]);
  };
  async function fill() {
    hold = gate();
    const answers = Array.from({ length: 5 }, () => busy('{ slow }'));
    await until(async () => hold.arrived === 2 && (await waiting()) === 3);
    return async () => (hold.open(1), (await Promise.all(answers)).map(({ status }) => status).sort());
  }

  beforeAll(async () => {
    const config = { typeDefs: 'extend type Query { slow: Int }', resolvers: { Query: { slow: () => hold.pass() } } };
    app = await startApp({ dir: await notesApp(), config, env: { ROWHOUSE_TENANT_CONCURRENCY: '2' } });
    busy = await app.register('busy');
    quiet = await app.register('quiet');
  });
  afterAll(() => app.stop());

  test('queues its own requests and holds up no other tenant', async () => {
    const finish = await fill();
    expect((await quiet(COUNT)).status).toBe(200);
    expect(hold.arrived).toBe(2);
    expect(await finish()).toEqual([200, 200, 200, 200, 200]);
  });

  test('does not run a request whose client left while it waited', async () => {
    const finish = await fill();
    const socket = net.connect(app.port, '127.0.0.1');
    socket.write(
      `GET /graphql?query={slow} HTTP/1.1\r\nHost: ${busy.host}\r\nAuthorization: Bearer ${busy.key}\r\n\r\n`,
    );
    await until(async () => (await waiting()) === 4);
    await once(socket.end().resume(), 'close');
    await finish();
    await until(() => app.logs.some(({ status }) => status === 499));
    expect(hold.arrived).toBe(5);
  });

  test('does not run the requests that were waiting when it was suspended', async () => {
    const finish = await fill();
    await app.admin.data('mutation { suspendTenant(slug: "busy") { status } }');
    expect(await finish()).toEqual([200, 200, 403, 403, 403]);
  });
});
