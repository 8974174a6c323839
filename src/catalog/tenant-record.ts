import type { Placement } from '../database/session.js';
import type { Tenant } from '../project/context.js';

/**
 * `PROVISIONING` is a tenant whose registration has not finished. A `DELETED` one keeps its data until it is purged.
 */
export type TenantStatus = 'PROVISIONING' | 'ACTIVE' | 'SUSPENDED' | 'DELETED';

/** What a request needs in order to check an API key. */
export interface ApiKeyRecord {
  readonly id: string;
  readonly role: string;
  readonly expiresAt: Date | null;
}

/**
 * What a request needs to know about its tenant, as the directory caches it. A record is never modified: when the
 * tenant changes in the catalog, the directory makes a new object. So a `WeakMap` keyed by the record can cache
 * anything derived from it, with no need for invalidation.
 */
export interface TenantRecord extends Placement {
  readonly slug: string;
  readonly status: TenantStatus;
  /** What the app's code gets as `context.tenant`. It leaves out the connection string. */
  readonly tenant: Tenant;
  /** Its keys that are not revoked, by hash. */
  readonly keys: ReadonlyMap<string, ApiKeyRecord>;
}
