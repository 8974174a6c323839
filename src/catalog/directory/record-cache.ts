import { LRUCache } from 'lru-cache';
import type { Changes } from '../tables/change-log.js';
import type { TenantRecord } from '../tenant-record.js';
import { withReadTimeout, catalogUnavailable } from './read-timeout.js';

const MAX_RECORDS = 50_000;
/**
 * The most reads of the catalog that may be under way. Requests for unknown hosts always miss, so they need a bound.
 */
const MAX_LOOKUPS = 2000;

export type LookupKind = 'id' | 'slug' | 'domain';

type Found = TenantRecord | undefined;

export type LoadRecord = (kind: LookupKind, key: string) => Promise<Found>;

interface Entry {
  readonly record: TenantRecord;
  /** The custom domains by which it has been looked up, so that they can leave `#idByDomain` together with it. */
  domains?: string[];
}

/**
 * Caches the records of recently used tenants, by id, slug and custom domain. Concurrent lookups of the same key share
 * one read. Misses are not cached, so requests for unknown hosts cannot fill it.
 */
export class RecordCache {
  readonly #load: LoadRecord;
  readonly #entries: LRUCache<string, Entry>;
  readonly #idBySlug = new Map<string, string>();
  readonly #idByDomain = new Map<string, string>();
  /**
   * The running lookups that a new caller may share. `forget` empties it, because a lookup that began before a change
   * may return the old record, and a caller who arrives after the change must get the new one.
   */
  readonly #joinable = new Map<string, Promise<Found>>();
  /** For each running read, the changes that have been reported since it began. */
  readonly #reads = new Set<Changes['ids'][]>();

  constructor(load: LoadRecord, maxRecords = MAX_RECORDS) {
    this.#load = load;
    // With `max`, lru-cache would allocate room for every entry at the start. With `maxSize` it grows as it fills.
    this.#entries = new LRUCache({
      maxSize: maxRecords,
      sizeCalculation: () => 1,
      dispose: ({ record, domains = [] }, id) => {
        if (this.#idBySlug.get(record.slug) === id) this.#idBySlug.delete(record.slug);
        for (const domain of domains) if (this.#idByDomain.get(domain) === id) this.#idByDomain.delete(domain);
      },
    });
  }

  get size(): number {
    return this.#entries.size;
  }

  get(kind: LookupKind, key: string): Found | Promise<Found> {
    const id = kind === 'id' ? key : (kind === 'slug' ? this.#idBySlug : this.#idByDomain).get(key);
    return (id === undefined ? undefined : this.#entries.get(id)?.record) ?? this.#lookUp(kind, key);
  }

  /** Drops the records of tenants that changed, and returns their ids. */
  forget(changed: Changes['ids']): readonly string[] {
    const ids = changed === 'all' ? [...this.#entries.keys()] : changed;
    for (const id of ids) this.#entries.delete(id);
    for (const overtakenBy of this.#reads) overtakenBy.push(changed);
    this.#joinable.clear();
    return ids;
  }

  #lookUp(kind: LookupKind, key: string): Promise<Found> {
    const name = `${kind} ${key}`;
    const joined = this.#joinable.get(name);
    if (joined) return joined;
    if (this.#reads.size >= MAX_LOOKUPS) {
      return Promise.reject(catalogUnavailable(new Error(`${MAX_LOOKUPS} lookups are waiting already.`)));
    }
    const lookup = this.#read(kind, key).finally(() => {
      if (this.#joinable.get(name) === lookup) this.#joinable.delete(name);
    });
    this.#joinable.set(name, lookup);
    return lookup;
  }

  async #read(kind: LookupKind, key: string): Promise<Found> {
    const overtakenBy: Changes['ids'][] = [];
    this.#reads.add(overtakenBy);
    try {
      const record = await withReadTimeout(this.#load(kind, key));
      // Another process may finish this registration at any moment. If the record were cached, a request that followed
      // the registration straight away would be refused here until the next poll.
      if (!record || record.status === 'PROVISIONING') return record;
      // This read can fetch a record, a change can then commit and call `forget`, and only then the read returns. Its
      // callers asked before the change, so they may have the old record. It must not be cached, because the `forget`
      // that would drop it has run already.
      const stale = overtakenBy.some((ids) => ids === 'all' || ids.includes(record.id));
      return stale ? record : this.#keep(record, kind === 'domain' ? key : undefined);
    } finally {
      this.#reads.delete(overtakenBy);
    }
  }

  #keep(record: TenantRecord, domain: string | undefined): TenantRecord {
    // A lookup by another key may have cached this tenant already. That object is kept until a change drops it, because
    // other code caches what it derives from a record by the object's identity.
    let entry = this.#entries.get(record.id);
    if (!entry) {
      entry = { record };
      this.#entries.set(record.id, entry);
      this.#idBySlug.set(record.slug, record.id);
    }
    if (domain !== undefined && !entry.domains?.includes(domain)) {
      (entry.domains ??= []).push(domain);
      this.#idByDomain.set(domain, record.id);
    }
    return entry.record;
  }
}
