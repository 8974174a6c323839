import { LRUCache } from 'lru-cache';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';

const MINUTE = 60_000;
const MAX_BUCKETS = 20_000;

interface Bucket {
  /** Requests that still count against the limit. Counting up lets a changed limit apply at once. */
  spent: number;
  at: number;
}

/** A token bucket per tenant: it may spend a minute's requests at once, and earns them back evenly. */
export class RateLimiter {
  readonly #buckets = new LRUCache<string, Bucket>({ max: MAX_BUCKETS });
  readonly #defaultLimit: number;
  readonly #now: () => number;

  constructor(defaultLimit: number, now = () => performance.now()) {
    this.#defaultLimit = defaultLimit;
    this.#now = now;
  }

  /** Counts one request, or throws `RATE_LIMITED`. */
  take({ id, tenant }: TenantRecord): void {
    const limit = tenant.settings.rateLimit ?? this.#defaultLimit;
    if (limit === 0) return;
    const now = this.#now();
    let bucket = this.#buckets.get(id);
    if (!bucket) this.#buckets.set(id, (bucket = { spent: 0, at: now }));
    bucket.spent = Math.min(limit, Math.max(0, bucket.spent - ((now - bucket.at) * limit) / MINUTE));
    bucket.at = now;

    const excess = bucket.spent + 1 - limit;
    if (excess > 0) {
      throw new RowhouseError('RATE_LIMITED', `This tenant is over its limit of ${limit} requests a minute.`, {
        retryAfter: Math.ceil((excess * MINUTE) / limit / 1000),
      });
    }
    bucket.spent += 1;
  }
}
