import type { Catalog } from '../catalog/catalog.js';
import type { Actor } from '../catalog/tables/audit-table.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Databases } from '../database/databases.js';
import type { Session } from '../database/session.js';
import type { Context, Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings/settings.js';
import type { ActiveRuns } from './runs/active-runs.js';

/**
 * The dependencies of every operation in this folder, each of which takes it as its first argument. It is a plain
 * object, so that the CLI and the admin API can each use a copy with their own `actor`.
 */
export interface Fleet {
  readonly project: Project;
  readonly settings: Settings;
  readonly catalog: Catalog;
  /** Opens, creates and drops tenants' databases. */
  readonly databases: Databases;
  readonly log: Log;
  /** The long operations that this process is carrying out. */
  readonly runs: ActiveRuns;
  /**
   * Who is asking, for the audit log. It also decides what is allowed: only `cli` may name a file outside the data
   * folder.
   */
  readonly actor: Actor;
  /**
   * Runs `work` with a full-access context for a tenant of any status, and closes that context afterwards. It starts no
   * unit of work, so `work` must do that itself if its writes are to commit together.
   */
  readonly runAsSystem: <Result>(
    record: TenantRecord,
    work: (context: Context, session: Session) => Promise<Result>,
  ) => Promise<Result>;
}
