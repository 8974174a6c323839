import type { PlacementKind } from '../database/engines/engine.js';
import type { Placement } from '../database/session.js';
import type { SettingValues } from './settings/tenant-settings.js';
import type { TenantStatus } from './tenant-record.js';

/**
 * A tenant's row in the catalog. Operations on the fleet read it afresh each time. Requests use the smaller, cached
 * `TenantRecord`.
 */
export interface TenantEntry extends Placement {
  readonly slug: string;
  readonly name: string;
  readonly status: TenantStatus;
  /** The status that undeleting restores. For a deleted tenant, null means that its purge has begun. */
  readonly statusBeforeDelete: TenantStatus | null;
  /** Whether its data is in a file, a database or a schema of its own. */
  readonly placement: PlacementKind;
  /** The connection string without credentials or options. It identifies the database, and is safe to show. */
  readonly location: string;
  /** The `host:port` of its database server, or null for a file. */
  readonly server: string | null;
  /** Whether Rowhouse created the database, and so may drop it. */
  readonly owned: boolean;
  /** The last migration known to be applied. */
  readonly version: string | null;
  /** The tenant whose settings it inherits. */
  readonly parentId: string | null;
  /** Its own settings, without what it inherits. */
  readonly settings: SettingValues;
  readonly createdAt: Date;
  readonly deletedAt: Date | null;
}
