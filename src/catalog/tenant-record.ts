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
