import { scryptSync } from 'node:crypto';
import { jest } from '@jest/globals';
import { FairQueue } from '../../src/access/users/fair-queue.js';
import { Passwords } from '../../src/access/users/passwords.js';
import { Throttle } from '../../src/access/users/throttle.js';

afterEach(() => jest.restoreAllMocks());

describe('passwords', () => {
  const passwords = new Passwords();

  test('are hashed with scrypt while the event loop keeps turning', async () => {
    let turned = false;
    const hashing = passwords.hash('t', 'correct horse');
    setImmediate(() => (turned = true));
    expect(await hashing).toMatch(/^\$scrypt\$ln=15,r=8,p=3\$[^$]{22}\$[^$]{43}$/);
    expect(turned).toBe(true);
  });

  test('are checked at the cost that their hash records, however an accent is composed', async () => {
    const salt = Buffer.from('saltsaltsalt');
    const key = scryptSync('caf\u00e9 au lait', salt, 32, { N: 16, r: 1, p: 1 });
    const stored = `$scrypt$ln=4,r=1,p=1$${salt.toString('base64')}$${key.toString('base64').slice(0, 43)}`;
    expect(await passwords.matches('t', 'cafe\u0301 au lait', stored)).toBe(true);
    expect(await passwords.matches('t', 'cafe au lait', stored)).toBe(false);
  });

  test('take a hash even when there is nothing to match', async () => {
    const hash = jest.spyOn(passwords, 'hash').mockResolvedValue('');
    expect(await passwords.matches('t', 'anything', undefined)).toBe(false);
    expect(hash).toHaveBeenCalledTimes(1);
  });

  test('in a format from a newer version are refused clearly', async () => {
    await expect(passwords.matches('t', 'anything', '$argon2id$v=19$…')).rejects.toThrow('unknown format');
  });
});

describe('the hashing queue', () => {
  test('runs a bounded number at once, and lets a quiet tenant past a backlog', async () => {
    const queue = new FairQueue({ running: 2, waitingPerKey: 9, waiting: 9 });
    const started = [];
    let running = 0;
    let most = 0;
    const job = (key) => async () => {
      started.push(key);
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
    };
    await Promise.all([...'aaaaaab'].map((key) => queue.run(key, job(key))));
    expect(most).toBe(2);
    expect(started.join('')).toBe('aaabaaa');
  });

  test('refuses what it has no room for, and recovers after failures', async () => {
    const queue = new FairQueue({ running: 1, waitingPerKey: 2, waiting: 3 });
    const jobs = [...'aaaabc'].map((key) => queue.run(key, () => Promise.reject(new Error('failed'))));
    expect(jobs.map(Boolean)).toEqual([true, true, true, false, true, false]);
    await Promise.all(jobs.filter(Boolean).map((job) => expect(job).rejects.toThrow('failed')));
    expect(await queue.run('a', async () => 'done')).toBe('done');
  });
});

describe('the throttle', () => {
  const base = { tenantId: 't', address: '192.0.2.1', account: 'ann@example.com' };
  const guess = (throttle, changes, right = false) =>
    throttle
      .attempt({ ...base, ...changes }, async () => right, Boolean)
      .then(
        () => 'tried',
        (error) => error.code,
      );
  const tried = async (count, attempt) =>
    (await Promise.all(Array.from({ length: count }, (_, index) => attempt(index)))).filter((each) => each === 'tried')
      .length;

  test('lets ten wrong guesses through, even when they arrive at once, and then not even the right one', async () => {
    const throttle = new Throttle();
    expect(await tried(30, () => guess(throttle))).toBe(10);
    expect(await guess(throttle, {}, true)).toBe('RATE_LIMITED');
  });

  test('does not lock the user out elsewhere, nor the same email at another tenant', async () => {
    const throttle = new Throttle();
    await tried(200, () => guess(throttle));
    expect(await guess(throttle, { address: '192.0.2.2' }, true)).toBe('tried');
    expect(await guess(throttle, { tenantId: 'other' }, true)).toBe('tried');
  });

  test('bounds guesses at one account from many addresses, and at many accounts from one', async () => {
    const throttle = new Throttle();
    expect(await tried(200, (index) => guess(throttle, { address: `198.51.100.${index}` }))).toBe(50);
    expect(await tried(200, (index) => guess(throttle, { account: `user${index}@example.com` }))).toBe(100);
  });

  test('counts an IPv6 network as one address', async () => {
    const throttle = new Throttle();
    expect(await tried(30, (index) => guess(throttle, { address: `2001:db8::${index}:0:0:1` }))).toBe(10);
    expect(await guess(throttle, { address: '2001:db8:0:1::1' })).toBe('tried');
  });

  test('does not count successes, nor attempts that could not be checked', async () => {
    const throttle = new Throttle();
    for (let count = 0; count < 20; count++) {
      expect(await guess(throttle, {}, true)).toBe('tried');
      await expect(throttle.attempt(base, () => Promise.reject(new Error('down')), Boolean)).rejects.toThrow('down');
    }
  });

  test('forgets after fifteen minutes', async () => {
    const throttle = new Throttle();
    await tried(10, () => guess(throttle));
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 15 * 60_000);
    expect(await guess(throttle)).toBe('tried');
  });
});
