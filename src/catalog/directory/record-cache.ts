import { LRUCache } from 'lru-cache';
import { withReadTimeout, catalogUnavailable } from './read-timeout.js';
import type { Changes } from '../tables/change-log.js';
import type { TenantRecord } from '../tenant-record.js';

const MAX_RECORDS = 50_000;
const MAX_LOOKUPS = 2000;

export type LookupKind = 'id' | 'slug' | 'domain';

type Found = TenantRecord | undefined;

export type LoadRecord = (kind: LookupKind, key: string) => Promise<Found>;

interface Entry {
  readonly record: TenantRecord;
  /** The custom domains by which it has been found. */
  domains?: string[];
}

/** The records of recently used tenants. It keeps no misses, so unknown hosts cannot grow it. */
export class RecordCache {
  readonly #load: LoadRecord;
  readonly #entries: LRUCache<string, Entry>;
  readonly #idBySlug = new Map<string, string>();
  readonly #idByDomain = new Map<string, string>();
  /** The lookups that a new caller may join: those begun since the last change. */
  readonly #joinable = new Map<string, Promise<Found>>();
  /** For each read under way, the changes that have arrived since it began. */
  readonly #reads = new Set<Changes['ids'][]>();

  constructor(load: LoadRecord, maxRecords = MAX_RECORDS) {
    this.#load = load;
    // With `maxSize` in place of `max`, the cache allocates as it fills.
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
      // A tenant about to become active is not kept, so that it serves everywhere as soon as it is registered.
      if (!record || record.status === 'PROVISIONING') return record;
      // What was read before a change may answer those who asked before it, but must not be kept for others.
      const stale = overtakenBy.some((ids) => ids === 'all' || ids.includes(record.id));
      return stale ? record : this.#keep(record, kind === 'domain' ? key : undefined);
    } finally {
      this.#reads.delete(overtakenBy);
    }
  }

  #keep(record: TenantRecord, domain: string | undefined): TenantRecord {
    // A record that is already here stays until its change arrives, so that what is derived from it stays too.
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
