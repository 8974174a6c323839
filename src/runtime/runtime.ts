import { createIdentity, type Identity } from '../access/identity.js';
import { ChangeHub } from '../api/subscriptions/change-hub.js';
import { DomainEvents } from '../api/subscriptions/domain-events.js';
import { createTenantApi, type TenantApi } from '../api/tenant-api.js';
import { openCatalog } from '../catalog/catalog.js';
import { Databases } from '../database/databases.js';
import type { Fleet } from '../fleet/fleet.js';
import { migrateTenant } from '../fleet/migrations/migrate-tenant.js';
import { ActiveRuns } from '../fleet/runs/active-runs.js';
import type { Config } from '../project/config.js';
import type { PackageExports } from '../project/configuration/config-file.js';
import type { Caller, Log } from '../project/context.js';
import { loadProject } from '../project/load-project.js';
import { loadSettings, type Settings } from '../project/settings/settings.js';
import { createTenantResolver, type TenantResolver } from '../tenancy/tenant-resolver.js';
import { createLog, logStream } from './log.js';
import { Shutdown } from './shutdown.js';

/**
 * The options of `createRowhouse`. With none, it opens the app in the current folder, as `rowhouse serve` does.
 *
 * @example
 * ```ts
 * import { createRowhouse, defineConfig } from 'rowhouse';
 *
 * const rowhouse = await createRowhouse({
 *   dir: '/srv/shop',
 *   config: defineConfig({ access: { anonymous: { Product: { read: true } } } }),
 *   env: { ...process.env, PORT: '8080' },
 * });
 * await rowhouse.listen();
 * ```
 */
export interface RowhouseOptions {
  /**
   * The app's folder, where its Prisma schema, migrations and `.env` are looked for. The default is the current one.
   */
  dir?: string | undefined;
  /** The app's configuration, in place of the one in its `rowhouse.config.ts`. */
  config?: Config | undefined;
  /** The variables that settings are read from, in place of `process.env`. The app's `.env` fills in what they lack. */
  env?: Record<string, string | undefined> | undefined;
  /** A pino logger of your own, in place of Rowhouse's. Rowhouse does not remove secrets from this logger's lines. */
  log?: Log | undefined;
}

/**
 * An app, wired to its fleet: everything that works without HTTP. The server, the commands and `createTestTenant` each
 * open one and build on it.
 */
export interface Runtime {
  /** The catalog and the tenants' databases, as the operations in `src/fleet` take them. */
  readonly fleet: Fleet;
  /** The tenant API's schema, and the way to run an operation against it. */
  readonly api: TenantApi;
  /** Runs the app's handlers for the domain events that its resolvers publish. */
  readonly events: DomainEvents;
  /** Finds the caller that a credential stands for. */
  readonly identity: Identity;
  /** Finds the tenant that a request names. */
  readonly resolver: TenantResolver;
  readonly log: Log;
  close(): Promise<void>;
}

/** The caller when the app's own code runs outside a request, as in a seed, an event handler or `withTenant`. */
export const SYSTEM: Caller = Object.freeze({ kind: 'system', id: undefined, role: 'owner' });

/**
 * Reads the app and its settings, opens the catalog, and wires the layers together. If a step fails, what has been
 * opened is closed again.
 *
 * `rowhouse` is what this package exports, which the app's configuration gets when it imports `rowhouse`.
 *
 * The log goes to standard error unless `logTo` says otherwise, which keeps it out of a command's output. `overrides`
 * replace settings after they have been read and checked.
 */
export async function openRuntime(
  { dir = process.cwd(), config, env = process.env, log: givenLog }: RowhouseOptions,
  rowhouse: PackageExports,
  { logTo = 'stderr', overrides }: { logTo?: 'stdout' | 'stderr'; overrides?: Partial<Settings> } = {},
): Promise<Runtime> {
  const settings = { ...loadSettings(dir, env), ...overrides };
  const log = givenLog ?? createLog(settings, logStream(process[logTo]));
  const project = await loadProject(dir, rowhouse, config);
  const shutdown = new Shutdown(log);

  try {
    const catalog = await openCatalog({ settings, project, log });
    shutdown.add(() => catalog.close());
    const { directory, bus } = catalog;

    const databases = new Databases({ project, settings, log });
    shutdown.add(() => databases.close());

    // This uses `api`, which is created further down because it needs `events`, which in turn needs this.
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

    const changes = new ChangeHub({ project, bus, log });
    shutdown.add(() => changes.close());
    const events = new DomainEvents(project.config.events, async (tenantId, work) => {
      const record = await directory.byId(tenantId);
      return record && runAsSystem(record, work);
    });
    shutdown.add(() => events.drain());

    const identity = createIdentity({ settings, project, directory, databases, log });
    const api = createTenantApi({ project, modules: identity.module ? [identity.module] : [], changes, events });
    const resolver = createTenantResolver({ settings, project, directory });

    const fleet: Fleet = {
      project,
      settings,
      catalog,
      databases,
      log,
      runs: new ActiveRuns(),
      actor: 'app',
      runAsSystem,
    };
    shutdown.add(() => fleet.runs.close());
    if (project.config.migrateOnAccess) databases.onBehind = (placement) => migrateTenant(fleet, placement);

    return { fleet, api, events, identity, resolver, log, close: () => shutdown.run() };
  } catch (error) {
    await shutdown.run();
    throw error;
  }
}
