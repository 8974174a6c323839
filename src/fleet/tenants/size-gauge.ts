import { LRUCache } from 'lru-cache';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';

const CACHE_MS = 30_000;
const CONCURRENCY = 4;
const MAX_WAITING = 1000;

/**
 * Measures the size of tenants' databases, and caches each size for a while. Measuring takes a connection, so only a
 * few run at a time. Otherwise listing many tenants would take the connections that requests need.
 */
export class SizeGauge {
  readonly #fleet: Fleet;
  readonly #sizes = new LRUCache<string, Promise<number | null>>({ max: 2000, ttl: CACHE_MS });
  readonly #waiting: (() => void)[] = [];
  #free = CONCURRENCY;

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
  }

  /**
   * In bytes. Null if the database cannot be reached or is still being set up, or if too many measurements are waiting.
   */
  sizeOf(tenant: TenantEntry): Promise<number | null> {
    let size = this.#sizes.get(tenant.location);
    if (!size) {
      if (tenant.status === 'PROVISIONING' || this.#waiting.length >= MAX_WAITING) return Promise.resolve(null);
      this.#sizes.set(tenant.location, (size = this.#measure(tenant)));
    }
    return size;
  }

  async #measure(tenant: TenantEntry): Promise<number | null> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((start) => this.#waiting.push(start));
    try {
      return await this.#fleet.databases.maintain(tenant, (db) => db.size());
    } catch (error) {
      this.#fleet.log.debug({ err: error, tenant: tenant.slug }, "The tenant's database could not be measured.");
      return null;
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
