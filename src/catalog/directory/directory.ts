import type { TenantRecord } from '../tenant-record.js';

type Found = TenantRecord | undefined;

/**
 * How a request finds its tenant: a cache in front of the catalog. A lookup that hits the cache returns the record
 * itself and not a promise, which keeps the usual request synchronous. A miss is never cached.
 */
export interface Directory {
  bySlug(slug: string): Found | Promise<Found>;
  byId(id: string): Found | Promise<Found>;
  /** Finds the tenant that has this custom domain, given in lower case and punycode. */
  byDomain(domain: string): Found | Promise<Found>;
  /** Resolves once the cache reflects every change committed before the call. Concurrent calls share one query. */
  refresh(): Promise<void>;
  /** Drops a tenant's cached record: in this process before it resolves, and in every other within a second. */
  touch(id: string): Promise<void>;
  /** Calls `listener` with the id of each tenant that changed. Returns a function that unsubscribes. */
  onChange(listener: (id: string) => void): () => void;
}
