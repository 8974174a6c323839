import { setImmediate as tick } from 'node:timers/promises';
import { jest } from '@jest/globals';
import fc from 'fast-check';
import { Pool } from '../../src/database/pool/pool.js';

/** A budget of fake connections. `open` counts each from the start of its opening to the end of its closing. */
function makeBudget(options) {
  const counts = { open: 0, peak: 0, opened: 0 };
  const budget = new Pool({
    fairShares: true,
    waitTimeout: 10_000,
    idleTimeout: 30_000,
    close: () => tick().then(() => void counts.open--),
    refusal: (reason) => new Error(reason),
    ...options,
  });
  async function open(key, fails) {
    counts.peak = Math.max(counts.peak, ++counts.open);
    await tick();
    if (!fails) return { key, serial: ++counts.opened };
    counts.open--;
    throw new Error('down');
  }
  const take = (owner, { key = owner, fails, ...claim } = {}) =>
    budget.acquire({ key, owner, longHeld: false, open: () => open(key, fails), ...claim });
  return { budget, counts, take };
}

afterEach(() => jest.useRealTimers());

test('is never exceeded, shares no resource and never deadlocks, whatever holders ask for next', async () => {
  const job = fc.record({
    owner: fc.constantFrom(...'abcdef'),
    longHeld: fc.boolean(),
    second: fc.option(fc.constantFrom(...'abcdef')),
    end: fc.constantFrom('release', 'release', 'discard', 'disconnect'),
    fails: fc.constantFrom(false, false, false, false, true),
    delay: fc.nat(4),
  });
  const property = fc.asyncProperty(
    fc.integer({ min: 2, max: 12 }),
    fc.array(job, { size: 'medium' }),
    async (size, jobs) => {
      const { budget, counts, take } = makeBudget({ size });
      const leased = new Set();
      async function hold(key, claim, work, end = 'release') {
        const resource = await take(key, claim).catch((error) => expect(error.message).toBe('down'));
        if (!resource) return;
        expect([resource.key, leased.has(resource)]).toEqual([key, false]);
        leased.add(resource);
        await work();
        if (end === 'disconnect') void budget.disconnect(key);
        leased.delete(resource);
        budget[end === 'discard' ? end : 'release'](resource);
      }
      await Promise.all(
        jobs.map(async ({ owner, longHeld, second, end, fails, delay }) => {
          for (let i = 0; i < delay; i++) await tick();
          const read = () => (size < 5 ? tick() : hold(owner, { holding: true }, tick));
          await hold(
            owner,
            { longHeld, fails },
            () => (longHeld && second ? hold(second, { longHeld, holding: true }, read) : tick()),
            end,
          );
        }),
      );
      await budget.close();
      expect(counts.peak).toBeLessThanOrEqual(size);
      expect([counts.open, budget.stats()]).toEqual([0, { budget: size, used: 0, idle: 0, waiting: 0 }]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test('reuses an idle resource, and closes the longest idle for another key', async () => {
  const { budget, take } = makeBudget({ size: 2 });
  const serials = [];
  for (const owner of 'abacab') {
    const resource = await take(owner);
    serials.push(resource.serial);
    budget.release(resource);
  }
  expect(serials).toEqual([1, 2, 1, 3, 1, 4]);
});

test("waits a moment for its key's own resource before it closes one that another key has just used", async () => {
  jest.useFakeTimers({ doNotFake: ['setImmediate'] });
  const { budget, take } = makeBudget({ size: 2, fairShares: false });
  const first = await take('a');
  budget.release(await take('b'));
  const second = take('a');
  budget.release(first);
  expect(await second).toBe(first);

  const third = take('a');
  jest.advanceTimersByTime(50);
  expect(await third).toEqual({ key: 'a', serial: 3 });
});

test('serves waiting owners in turn, however many claims one has', async () => {
  const { budget, take } = makeBudget({ size: 1 });
  const order = [];
  const claims = [...'aaaaabcb'].map(async (owner) => {
    const resource = await take(owner, { key: 'shared' });
    order.push(owner);
    budget.release(resource);
  });
  await Promise.all(claims);
  expect(order.join('')).toBe('aabcabaa');
});

test('keeps room for a quiet owner while others never give theirs back', async () => {
  const { budget, take } = makeBudget({ size: 40 });
  const flood = (owner) => Array.from({ length: 100 }, () => take(owner).catch(() => {}));
  const settle = async () => {
    for (let i = 0; i < 50; i++) await tick();
  };
  flood('a');
  await settle();
  expect(budget.stats()).toMatchObject({ used: 20, waiting: 80 });
  ['b', 'c', 'd'].forEach(flood);
  await settle();
  expect(await take('quiet')).toMatchObject({ key: 'quiet' });
  await budget.close();
});

test("keeps room for another's transaction while eleven owners never end theirs", async () => {
  const { budget, take } = makeBudget({ size: 40 });
  for (const owner of 'abcdefghijk') {
    for (let i = 0; i < 32; i++) take(owner, { longHeld: true }).catch(() => {});
    for (let i = 0; i < 50; i++) await tick();
  }
  expect(budget.stats().used).toBe(35);
  expect(await take('quiet', { longHeld: true })).toMatchObject({ key: 'quiet' });
  await budget.close();
});

test('refuses a claim that has waited too long, or that finds its queue full', async () => {
  jest.useFakeTimers({ doNotFake: ['setImmediate'] });
  const { budget, take } = makeBudget({ size: 1 });
  await take('a');
  const waiting = Array.from({ length: 2000 }, () => take('b').catch(({ message }) => message));
  await expect(take('b')).rejects.toThrow('crowded');
  jest.advanceTimersByTime(10_000);
  expect(new Set(await Promise.all(waiting))).toEqual(new Set(['timeout']));
  expect(budget.stats().waiting).toBe(0);
});

test('closes what has been idle for long', async () => {
  jest.useFakeTimers({ doNotFake: ['setImmediate'] });
  const { budget, take } = makeBudget({ size: 2 });
  budget.release(await take('a'));
  jest.advanceTimersByTime(20_000);
  expect(budget.stats().idle).toBe(1);
  jest.advanceTimersByTime(30_000);
  expect(budget.stats().idle).toBe(0);
});
