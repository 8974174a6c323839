import { createHash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';
import { RowhouseError } from '../../errors.js';

/** What an attempt is counted by: the tenant, the client's IP address and the account. */
export interface SignInAttempt {
  readonly tenantId: string;
  readonly address: string;
  /** The email or user id that was tried, whether or not a user has it. */
  readonly account: string;
}

interface Counter {
  count: number;
  readonly until: number;
}

const WINDOW_MS = 15 * 60_000;
/**
 * When the cache is full, its oldest counter is dropped. An attacker could try to reset a victim's counter by filling
 * the cache with others. But each counted attempt costs a password hash, and too few hashes fit in one window.
 */
const MAX_COUNTERS = 200_000;
const PER_ACCOUNT_AND_ADDRESS = 10;
/** This is higher than the limit for one address, so that a stranger at one address cannot lock a user out. */
const PER_ACCOUNT = 50;
const PER_ADDRESS = 100;

/**
 * Limits how often passwords can be guessed, by account and by IP address, within this process. It does not know which
 * users exist, so an attacker cannot learn that from being limited.
 */
export class Throttle {
  readonly #counters = new LRUCache<string, Counter>({ maxSize: MAX_COUNTERS, sizeCalculation: () => 1 });

  /**
   * Runs `guess`, or throws `RATE_LIMITED` if a limit has been reached. The attempt is counted before `guess` runs:
   * otherwise an attacker could send many at once, and all would pass the check before the first was counted. It is
   * taken off the count again if `guess` throws, or if `forgiven` returns true for its result.
   */
  async attempt<Result>(
    { tenantId, address, account }: SignInAttempt,
    guess: () => Promise<Result>,
    forgiven: (result: Result) => boolean,
  ): Promise<Result> {
    const network = networkOf(address);
    const limits = [
      { key: keyOf(tenantId, account, network), limit: PER_ACCOUNT_AND_ADDRESS },
      { key: keyOf(tenantId, account, null), limit: PER_ACCOUNT },
      { key: keyOf(tenantId, null, network), limit: PER_ADDRESS },
    ].map(({ key, limit }) => ({ key, limit, counter: this.#counterOf(key) }));

    const full = limits.filter(({ counter, limit }) => counter.count >= limit);
    if (full.length > 0) throw tooMany(Math.max(...full.map(({ counter }) => counter.until)));

    for (const { key, counter } of limits) {
      counter.count++;
      this.#counters.set(key, counter);
    }
    let counts = false;
    try {
      const result = await guess();
      counts = !forgiven(result);
      return result;
    } finally {
      if (!counts) for (const { key, counter } of limits) this.#takeBack(key, counter);
    }
  }

  #counterOf(key: string): Counter {
    const now = Date.now();
    const counter = this.#counters.get(key);
    return counter && counter.until > now ? counter : { count: 0, until: now + WINDOW_MS };
  }

  #takeBack(key: string, counter: Counter): void {
    if (--counter.count === 0 && this.#counters.peek(key) === counter) this.#counters.delete(key);
  }
}

/** A counter's key. It is a hash, so that a very long email takes no more memory than a short one. */
function keyOf(...parts: (string | null)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64');
}

/** What to count an address as. An IPv6 client can send from any address in its /64, so those count as one. */
function networkOf(address: string): string {
  if (!isIPv6(address) || address.includes('.')) return address.replace(/^::ffff:/i, '');
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16))
    .join(':');
}

function tooMany(until: number): RowhouseError {
  const retryAfter = Math.ceil((until - Date.now()) / 1000);
  return new RowhouseError('RATE_LIMITED', `Too many attempts. Try again in ${retryAfter} seconds.`, { retryAfter });
}
