import { createIdentity, type Identity } from '../access/identity.js';
import { createTenantApi } from '../api/create-tenant-api.js';
import { createLive, type Live } from '../api/subscriptions/live.js';
import type { TenantApi } from '../api/tenant-api.js';
import { openCatalog } from '../catalog/catalog.js';
import { Databases } from '../database/databases.js';
import type { Fleet } from '../fleet/fleet.js';
import { migrateTenant } from '../fleet/migrations/migrate-tenant.js';
import { ActiveRuns } from '../fleet/runs/active-runs.js';
import type { Config } from '../project/config.js';
import type { Caller, Log } from '../project/context.js';
import { loadProject } from '../project/load-project.js';
import { loadSettings, type Settings } from '../project/settings.js';
import { createTenantResolver, type TenantResolver } from '../tenancy/tenant-resolver.js';
import { createLog, logStream } from './log.js';
import { Shutdown } from './shutdown.js';

export interface RowhouseOptions {
  /** The app's folder. The default is the current one. */
  dir?: string | undefined;
  /** Used in place of `rowhouse.config.ts`. */
  config?: Config | undefined;
  /** Where settings are read from, in place of `process.env`. */
  env?: Record<string, string | undefined> | undefined;
  /** A pino logger to use in place of Rowhouse's own. */
  log?: Log | undefined;
}

/** Everything that works without HTTP. */
export interface Runtime {
  readonly fleet: Fleet;
  readonly api: TenantApi;
  readonly live: Live;
  readonly identity: Identity;
  readonly resolver: TenantResolver;
  readonly log: Log;
  close(): Promise<void>;
}

export const SYSTEM: Caller = Object.freeze({ kind: 'system', id: undefined, role: 'owner' });

/** Reads the app and wires the layers together. Commands log to standard error, which leaves their output clean. */
export async function openRuntime(
  { dir = process.cwd(), config, env = process.env, log: givenLog }: RowhouseOptions = {},
  { logTo = 'stderr', overrides }: { logTo?: 'stdout' | 'stderr'; overrides?: Partial<Settings> } = {},
): Promise<Runtime> {
  const settings = { ...loadSettings(dir, env), ...overrides };
  const log = givenLog ?? createLog(settings, logStream(process[logTo]));
  const project = await loadProject(dir, { config });
  const shutdown = new Shutdown(log);

  try {
    const catalog = await openCatalog({ settings, project, log });
    shutdown.add(() => catalog.close());
    const { directory, bus } = catalog;

    const databases = new Databases({ project, settings, log });
    shutdown.add(() => databases.close());

    const runAsSystem: Fleet['runAsSystem'] = async (record, work) => {
      const { tenant } = record;
      const session = databases.session(record);
      try {
        const context = api.createContext({ tenant, caller: SYSTEM, session, log: log.child({ tenant: tenant.slug }) });
        return await work(context, session);
      } finally {
        await session.close();
      }
    };

    const live = createLive({
      project,
      bus,
      log,
      async runAsSystem(tenantId, work) {
        const record = await directory.byId(tenantId);
        return record && runAsSystem(record, work);
      },
    });
    shutdown.add(() => live.close());

    const identity = createIdentity({ settings, project, directory, databases, log });
    const api = createTenantApi({ project, modules: identity.module ? [identity.module] : [], live });
    const resolver = createTenantResolver({ settings, project, directory });

    const fleet: Fleet = { project, settings, catalog, databases, log, runs: new ActiveRuns(), runAsSystem };
    shutdown.add(() => fleet.runs.close());
    if (project.config.migrateOnAccess) databases.onBehind = (placement) => migrateTenant(fleet, placement);

    return { fleet, api, live, identity, resolver, log, close: () => shutdown.run() };
  } catch (error) {
    await shutdown.run();
    throw error;
  }
}
