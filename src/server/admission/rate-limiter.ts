import { LRUCache } from 'lru-cache';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';

const MINUTE = 60_000;
const MAX_BUCKETS = 20_000;

interface Bucket {
  /**
   * How many requests still count against the limit. The bucket counts what is spent and not what is left, so that a
   * change to the tenant's limit applies at once.
   */
  spent: number;
  /** When `spent` was last brought up to date. */
  at: number;
}

/**
 * Holds each tenant to its number of requests a minute, in this process. It is the first check after a request's tenant
 * is found, and comes before the credential is looked at.
 *
 * Each tenant has a token bucket: it may spend a whole minute's requests at once, and earns them back at an even rate.
 */
export class RateLimiter {
  readonly #buckets = new LRUCache<string, Bucket>({ max: MAX_BUCKETS });
  readonly #defaultLimit: number;
  readonly #now: () => number;

  constructor(defaultLimit: number, now = () => performance.now()) {
    this.#defaultLimit = defaultLimit;
    this.#now = now;
  }

  /** Counts one request, or throws `RATE_LIMITED`. A limit of 0 means that there is none. */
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
