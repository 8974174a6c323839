import { createHash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';
import { RowhouseError } from '../../errors.js';

export interface SignInAttempt {
  readonly tenantId: string;
  readonly address: string;
  /** The email that was tried, whether or not a user has it. */
  readonly account: string;
}

interface Counter {
  count: number;
  readonly until: number;
}

const WINDOW_MS = 15 * 60_000;
/** Each counted attempt costs a password hash, and too few of those fit in a window to push a counter out. */
const MAX_COUNTERS = 200_000;
const PER_ACCOUNT_AND_ADDRESS = 10;
/** Higher, so that a stranger at one address cannot lock a user out. */
const PER_ACCOUNT = 50;
const PER_ADDRESS = 100;

/** Limits guesses at passwords. It knows nothing of which users exist, so its answers cannot tell. */
export class Throttle {
  readonly #counters = new LRUCache<string, Counter>({ maxSize: MAX_COUNTERS, sizeCalculation: () => 1 });

  /**
   * Runs `guess` unless a limit is reached. The attempt is counted first, so that parallel ones cannot slip past, and
   * is taken back if `guess` throws or `forgiven` says so.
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

/** Of a fixed size, however long the email. */
function keyOf(...parts: (string | null)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64');
}

/** One IPv6 client has a whole /64 to send from. */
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
