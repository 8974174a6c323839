import { LRUCache } from 'lru-cache';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';

const REMEMBERED_MS = 30_000;
const LANES = 4;
const MAX_WAITING = 1000;

/** Measures databases a few at a time, so that a list of tenants leaves the connections to those that serve. */
export class SizeGauge {
  readonly #fleet: Fleet;
  readonly #sizes = new LRUCache<string, Promise<number | null>>({ max: 2000, ttl: REMEMBERED_MS });
  readonly #waiting: (() => void)[] = [];
  #free = LANES;

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
  }

  /** In bytes, or null if the database cannot be reached. */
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
