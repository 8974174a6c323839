import { jest } from '@jest/globals';
import { CachedDirectory } from '../../src/catalog/directory/cached-directory.js';
import { NotificationBus } from '../../src/catalog/notification-bus.js';
import { RecordCache } from '../../src/catalog/directory/record-cache.js';
import { SecretBox } from '../../src/catalog/secret-box.js';

const log = { info() {}, warn() {}, error() {} };
const recordOf = (slug, status = 'ACTIVE') => ({ id: `id-${slug}`, slug, status });

describe('the cache of records', () => {
  /** Each load waits until the test answers it. */
  function slowCache() {
    const answers = [];
    return { answers, cache: new RecordCache(() => new Promise((resolve) => answers.push(resolve))) };
  }

  test('concurrent lookups share one read, and the next needs none', async () => {
    const { cache, answers } = slowCache();
    const lookups = [cache.get('slug', 'acme'), cache.get('slug', 'acme')];
    answers[0](recordOf('acme'));
    const [record] = await Promise.all(lookups);
    expect([cache.get('id', 'id-acme'), answers.length]).toEqual([record, 1]);
  });

  test.each([[['id-acme']], ['all']])(
    'a lookup begun before a change to %j cannot put the old record back',
    async (changed) => {
      const { cache, answers } = slowCache();
      const early = cache.get('slug', 'acme');
      cache.forget(changed);
      const late = cache.get('slug', 'acme');
      answers[0](recordOf('acme'));
      await early;
      expect(cache.size).toBe(0);
      answers[1](recordOf('acme', 'SUSPENDED'));
      expect([(await late).status, cache.get('slug', 'acme').status]).toEqual(['SUSPENDED', 'SUSPENDED']);
    },
  );

  test('it is bounded, and keeps neither misses nor unfinished registrations', async () => {
    const cache = new RecordCache(async (_, key) => (key === 'nobody' ? undefined : recordOf(key, key)), 2);
    for (const slug of ['nobody', 'PROVISIONING']) await cache.get('slug', slug);
    expect(cache.size).toBe(0);
    for (const slug of ['a', 'b', 'c']) await cache.get('slug', slug);
    expect([cache.size, cache.get('slug', 'a') instanceof Promise]).toEqual([2, true]);
  });
});

describe('the directory, on a clock that the test turns', () => {
  let directory, catalog;
  const ask = (answer) => (catalog.hangs ? new Promise(() => {}) : Promise.resolve(answer));
  beforeEach(async () => {
    jest.useFakeTimers();
    catalog = { hangs: false, revision: 0, status: 'ACTIVE' };
    directory = new CachedDirectory({
      revision: 0,
      changesSince: (seen) => ask({ revision: catalog.revision, ids: seen < catalog.revision ? ['id-acme'] : [] }),
      load: (_, slug) => ask(recordOf(slug, catalog.status)),
      graceMs: 60_000,
      log,
    });
    await directory.bySlug('acme');
  });
  afterEach(() => jest.useRealTimers());

  test('learns of a change within a second with no notification', async () => {
    Object.assign(catalog, { revision: 1, status: 'SUSPENDED' });
    await jest.advanceTimersByTimeAsync(500);
    expect((await directory.bySlug('acme')).status).toBe('SUSPENDED');
  });

  test('while the catalog hangs it serves known tenants for the grace, refuses others at once, and recovers', async () => {
    const unavailable = { code: 'TENANT_UNAVAILABLE' };
    catalog.hangs = true;
    await jest.advanceTimersByTimeAsync(59_000);
    expect(directory.bySlug('acme')).toEqual(recordOf('acme'));
    await expect(directory.bySlug('globex')).rejects.toMatchObject(unavailable);

    await jest.advanceTimersByTimeAsync(2000);
    await expect(directory.bySlug('acme')).rejects.toMatchObject(unavailable);

    Object.assign(catalog, { hangs: false, revision: 1, status: 'SUSPENDED' });
    await jest.advanceTimersByTimeAsync(6000);
    expect((await directory.bySlug('acme')).status).toBe('SUSPENDED');
  });
});

test('the bus carries long messages in order to other processes only, and drops one that lost a frame', async () => {
  const listeners = [];
  let losing = false;
  const channel = {
    shared: true,
    listen: async (_, listener) => listeners.push(listener),
    async notify(_, frame) {
      expect(Buffer.byteLength(frame)).toBeLessThan(8000);
      if (!(losing && frame.split(' ')[1] === '1')) listeners.forEach((listener) => listener(frame));
    },
  };
  const [sender, receiver] = [await NotificationBus.open(channel, log), await NotificationBus.open(channel, log)];
  const heard = [];
  for (const bus of [sender, receiver]) bus.subscribe('topic', (text) => heard.push(text));

  const long = 'é😀 '.repeat(5000);
  await Promise.all(['first', long, 'third'].map((text) => sender.publish('topic', text)));
  losing = true;
  await sender.publish('topic', long);
  await sender.publish('topic', 'last');
  expect(heard).toEqual(['first', long, 'third', 'last']);
});

test('an encrypted value opens only for its own row, undamaged, and in a known format', () => {
  const box = new SecretBox('secret');
  const sealed = box.seal('file:acme.db', 'acme');
  expect(box.open(sealed, 'acme')).toBe('file:acme.db');
  expect(() => box.open(sealed, 'globex')).toThrow(/another row's/);
  expect(() => box.open(sealed.slice(0, -4), 'acme')).toThrow(/damaged/);
  expect(() => box.open(sealed.replace('v1', 'v2'), 'acme')).toThrow(/Upgrade Rowhouse/);
});
