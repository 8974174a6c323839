import type { Placement } from '../database/session.js';
import type { Tenant } from '../project/context.js';

export type TenantStatus = 'PROVISIONING' | 'ACTIVE' | 'SUSPENDED' | 'DELETED';

export interface ApiKeyRecord {
  readonly id: string;
  readonly role: string;
  readonly expiresAt: Date | null;
}

/**
 * What a request needs to know of a tenant. A record never changes: any change in the catalog makes a new object, so
 * a `WeakMap` keyed by the record holds derived data for exactly as long as it is true.
 */
export interface TenantRecord extends Placement {
  readonly slug: string;
  readonly status: TenantStatus;
  /** What an app's code sees of it, which has no connection string. */
  readonly tenant: Tenant;
  /** Its keys that are not revoked, by hash. */
  readonly keys: ReadonlyMap<string, ApiKeyRecord>;
}

type Found = TenantRecord | undefined;

/** The cached view of the catalog. A hit answers at once, with no promise; a miss is never cached. */
export interface Directory {
  bySlug(slug: string): Found | Promise<Found>;
  byId(id: string): Found | Promise<Found>;
  /** By a custom domain, in lower case and punycode. */
  byDomain(domain: string): Found | Promise<Found>;
  /** Catches up with the catalog now. Concurrent calls share one query. */
  refresh(): Promise<void>;
  /** Makes every process replace this tenant's record within a second, and this process before it resolves. */
  touch(id: string): Promise<void>;
  /** Tells `listener` the id of each tenant that changed. Returns a function that stops it. */
  onChange(listener: (id: string) => void): () => void;
}

/** The topic on which a bus tells its own process that it was cut off, and so may have missed messages. */
export const BUS_RESUMED = 'resumed';

/** Messages to the other processes that share the catalog. Delivery is at most once. */
export interface Bus {
  /** Whether messages can reach another process at all. */
  readonly shared: boolean;
  publish(topic: string, message: string): Promise<void>;
  subscribe(topic: string, listener: (message: string) => void): () => void;
}
