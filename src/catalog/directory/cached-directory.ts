import type { Log } from '../../project/context.js';
import type { Changes } from '../tables/change-log.js';
import type { TenantRecord } from '../tenant-record.js';
import { ChangePoller, type ChangePollerOptions } from './change-poller.js';
import type { Directory } from './directory.js';
import { catalogUnavailable } from './read-timeout.js';
import { RecordCache, type LoadRecord, type LookupKind } from './record-cache.js';

type Found = TenantRecord | undefined;

export interface CachedDirectoryOptions extends Omit<ChangePollerOptions, 'onChanges'> {
  /** Reads a record from the catalog, for a lookup that misses the cache. */
  readonly load: LoadRecord;
  readonly touch: (id: string) => Promise<void>;
}

const refuse = () => Promise.reject(catalogUnavailable(new Error('The catalog has stopped answering.')));

/**
 * The `Directory` that requests use. Records are loaded on first use into a `RecordCache`, and dropped from it when the
 * `ChangePoller` reports that their tenant has changed.
 *
 * While the catalog is down, cached tenants keep serving for the grace period. After that no lookup is answered until a
 * poll succeeds, since the cache may have missed a suspension or a revoked key.
 */
export class CachedDirectory implements Directory {
  readonly poller: ChangePoller;
  readonly touch: (id: string) => Promise<void>;
  readonly #cache: RecordCache;
  readonly #listeners = new Set<(id: string) => void>();
  readonly #log: Log;

  constructor({ load, touch, ...polling }: CachedDirectoryOptions) {
    this.touch = touch;
    this.#log = polling.log;
    this.#cache = new RecordCache((kind, key) => (this.poller.down ? refuse() : load(kind, key)));
    this.poller = new ChangePoller({ ...polling, onChanges: (ids) => this.#apply(ids) });
  }

  /** How many records are cached. */
  get size(): number {
    return this.#cache.size;
  }

  bySlug(slug: string): Found | Promise<Found> {
    return this.#find('slug', slug);
  }

  byId(id: string): Found | Promise<Found> {
    return this.#find('id', id);
  }

  byDomain(domain: string): Found | Promise<Found> {
    return this.#find('domain', domain);
  }

  refresh(): Promise<void> {
    return this.poller.down ? refuse() : this.poller.catchUp();
  }

  onChange(listener: (id: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #find(kind: LookupKind, key: string): Found | Promise<Found> {
    if (this.poller.expired) return this.refresh().then(() => this.#cache.get(kind, key));
    return this.#cache.get(kind, key);
  }

  #apply(changed: Changes['ids']): void {
    for (const id of this.#cache.forget(changed)) {
      for (const listener of this.#listeners) {
        try {
          listener(id);
        } catch (error) {
          this.#log.error({ err: error }, 'A listener for changes to tenants failed.');
        }
      }
    }
  }
}
