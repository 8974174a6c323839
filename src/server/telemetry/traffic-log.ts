import { LRUCache } from 'lru-cache';
import type { Traffic, TrafficPoint } from '../../admin/traffic.js';

const MINUTE = 60_000;
const MINUTES_KEPT = 60;
const MAX_TENANTS = 2000;

interface Minute {
  /** Minutes since the Unix epoch. */
  readonly number: number;
  requests: number;
  errors: number;
  totalMilliseconds: number;
  maxMilliseconds: number;
}

/**
 * Each tenant's requests of the last hour in this process, counted by the minute, for the admin API and the console's
 * charts. To bound its memory, it holds only the tenants that were most recently active, and only the minutes that had
 * requests.
 */
export class TrafficLog implements Traffic {
  readonly #minutes = new LRUCache<string, Minute[]>({ max: MAX_TENANTS });
  readonly #now: () => number;

  constructor(now = () => Date.now()) {
    this.#now = now;
  }

  record(tenantId: string, milliseconds: number, failed: boolean): void {
    let minutes = this.#minutes.get(tenantId);
    if (!minutes) this.#minutes.set(tenantId, (minutes = []));
    const number = Math.floor(this.#now() / MINUTE);
    let minute = minutes.at(-1);
    if (!minute || minute.number < number) {
      minute = { number, requests: 0, errors: 0, totalMilliseconds: 0, maxMilliseconds: 0 };
      if (minutes.push(minute) > MINUTES_KEPT) minutes.shift();
    }
    minute.requests += 1;
    if (failed) minute.errors += 1;
    minute.totalMilliseconds += milliseconds;
    minute.maxMilliseconds = Math.max(minute.maxMilliseconds, milliseconds);
  }

  series(tenantId: string): TrafficPoint[] {
    const first = Math.floor(this.#now() / MINUTE) - MINUTES_KEPT + 1;
    const minutes = this.#minutes.peek(tenantId)?.filter(({ number }) => number >= first) ?? [];
    if (minutes.length === 0) return [];
    return Array.from({ length: MINUTES_KEPT }, (_, index) => {
      const minute = minutes.find(({ number }) => number === first + index);
      return {
        at: new Date((first + index) * MINUTE),
        requests: minute?.requests ?? 0,
        errors: minute?.errors ?? 0,
        meanMilliseconds: minute ? minute.totalMilliseconds / minute.requests : null,
        maxMilliseconds: minute?.maxMilliseconds ?? null,
      };
    });
  }
}
