import type { PlacementKind } from '../database/engines/engine.js';
import type { Placement } from '../database/session.js';
import type { SettingValues } from './settings/tenant-settings.js';
import type { TenantStatus } from './tenant-record.js';

/** A tenant as the catalog stores it. Operations on the fleet read these afresh; requests use `TenantRecord`. */
export interface TenantEntry extends Placement {
  readonly slug: string;
  readonly name: string;
  readonly status: TenantStatus;
  /** What undeleting restores. A deleted tenant has none once its purge has begun. */
  readonly statusBeforeDelete: TenantStatus | null;
  readonly placement: PlacementKind;
  /** The connection string without credentials or options. */
  readonly location: string;
  /** The `host:port` of its database server. */
  readonly server: string | null;
  /** Whether Rowhouse created the database, and so may drop it. */
  readonly owned: boolean;
  /** The last migration known to be applied. */
  readonly version: string | null;
  readonly parentId: string | null;
  /** Its own settings, without what it inherits. */
  readonly settings: SettingValues;
  readonly createdAt: Date;
  readonly deletedAt: Date | null;
}
