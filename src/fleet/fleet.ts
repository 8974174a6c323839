import type { Catalog } from '../catalog/catalog.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Databases } from '../database/databases.js';
import type { Session } from '../database/session.js';
import type { Context, Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings.js';
import type { ActiveRuns } from './runs/active-runs.js';

/** Who asks for an operation: the admin API, the command line, or an app's own code. */
export type Actor = 'admin' | 'cli' | 'app';

/** What every operation on tenants is given. It is a plain object, so that a copy can name another `actor`. */
export interface Fleet {
  readonly project: Project;
  readonly settings: Settings;
  readonly catalog: Catalog;
  readonly databases: Databases;
  readonly log: Log;
  readonly runs: ActiveRuns;
  /** Named in the audit log; `app` if absent. Only `cli` may name a file outside the data folder. */
  readonly actor?: Actor;
  /** Runs an app's code on a tenant of any status, in a session that closes afterwards. It opens no unit of work. */
  readonly runAsSystem: <Result>(
    record: TenantRecord,
    work: (context: Context, session: Session) => Promise<Result>,
  ) => Promise<Result>;
}
