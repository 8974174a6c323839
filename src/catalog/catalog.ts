import { openCatalogDatabase, type CatalogDatabase } from '../database/catalog-database.js';
import { Mutex } from '../database/mutex.js';
import type { Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings/settings.js';
import type { Bus } from './bus.js';
import type { CatalogChange, ChangeWithSql } from './catalog-change.js';
import { ConnectionStrings } from './connection-strings.js';
import { CachedDirectory } from './directory/cached-directory.js';
import type { Directory } from './directory/directory.js';
import { RecordReader } from './directory/record-reader.js';
import { installCatalog } from './install-catalog.js';
import { NotificationBus } from './notification-bus.js';
import { SecretBox } from './secret-box.js';
import { SettingsResolver, type ResolvedSettings } from './settings/tenant-settings.js';
import { catalogTables, type CatalogTables, type UnlockedTables } from './tables/catalog-tables.js';
import { beginRevision, changesSince, currentRevision, logChanges } from './tables/change-log.js';
import type { TenantEntry } from './tenant-entry.js';
import type { TenantRecord } from './tenant-record.js';

/** The topic on which a process tells the others to poll for changes now. */
const CHANGED = 'rowhouse:changed';

/**
 * Rowhouse's own database, and the only state that its processes share: tenants with their keys, domains and settings,
 * servers, runs and the audit log. Requests read it through the cache in `directory`. Operations on the fleet read its
 * tables directly, as in `catalog.domains.list(id)`, and write them inside `change`.
 */
export interface Catalog extends UnlockedTables {
  readonly directory: Directory & { readonly size: number };
  readonly bus: Bus;
  readonly connectionStrings: ConnectionStrings;
  readonly settingsResolver: SettingsResolver;
  /**
   * Runs `work` in one transaction, while no other change runs in any process. By the time it resolves, this process
   * has dropped its cached records of the tenants that `work` touched.
   *
   * Every other change waits for `work`, so keep it short. Read through `change` and not through the catalog's own
   * tables, which are outside the transaction.
   */
  change<Result>(work: (change: CatalogChange) => Promise<Result>): Promise<Result>;
  /**
   * Runs `work` in one transaction on the tables of runs. Unlike `change` it takes no revision, because runs save
   * their progress several times a second and no process caches it.
   */
  updateRuns(work: (tables: Pick<CatalogTables, 'runs' | 'runResults'>) => Promise<void>): Promise<void>;
  /**
   * Runs `work` while nothing else, in any process, holds the lock for this tenant id. The lock is not re-entrant. It
   * is released if the process dies. It is also released if its connection to the catalog breaks, while `work` goes on.
   */
  lockTenant<Result>(id: string, work: () => Promise<Result>): Promise<Result>;
  /** Builds a fresh record for a tenant, bypassing the cache. */
  recordOf(entry: TenantEntry): Promise<TenantRecord>;
  /** The settings that the app's code would see for a tenant with this parent and these settings of its own. */
  settingsOf(entry: Pick<TenantEntry, 'parentId' | 'settings'>): Promise<ResolvedSettings>;
  /** Whether cached tenants may be served: the catalog answers, or has been down for less than `catalogGrace`. */
  serving(): boolean;
  close(): Promise<void>;
}

export interface CatalogOptions {
  readonly settings: Pick<Settings, 'catalogUrl' | 'dataDir' | 'secret' | 'previousSecrets' | 'catalogGrace'>;
  readonly project: Pick<Project, 'config'>;
  readonly log: Log;
}

/** Connects to the catalog, creates or upgrades its tables, and starts following other processes' changes. */
export async function openCatalog(options: CatalogOptions): Promise<Catalog> {
  const { settings, log } = options;
  const store = await openCatalogDatabase(settings.catalogUrl, { dataDir: settings.dataDir, log });
  try {
    return await catalogOn(store, options);
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** `store` is there for tests that set up rows by hand. The type `Catalog` leaves it out, so no source file can use it. */
async function catalogOn(
  store: CatalogDatabase,
  { settings, project, log }: CatalogOptions,
): Promise<Catalog & { store: CatalogDatabase }> {
  const settingsResolver = new SettingsResolver(project.config.settings);
  const secrets = new SecretBox(settings.secret, settings.previousSecrets);
  await installCatalog(store, secrets);

  const revision = await currentRevision(store);
  const bus = await NotificationBus.open(store, log);
  const tables = catalogTables(store, secrets);
  const records = new RecordReader(tables, settingsResolver, log);
  const directory = new CachedDirectory({
    revision,
    changesSince: (seen) => changesSince(store, seen),
    load: (kind, key) => records.load(kind, key),
    touch: (id) => change(({ touch }) => Promise.resolve(id).then(touch)),
    graceMs: settings.catalogGrace,
    log,
  });
  bus.subscribe(CHANGED, () => directory.poller.pollNow());

  // The database runs changes one at a time in any case. If they queued there, each would hold one of the catalog's
  // few connections while it waited, and requests could not look up their tenants. So they queue here.
  const queue = new Mutex();
  const change: ChangeWithSql = (work) => queue.run(() => commit(work));

  const commit: ChangeWithSql = async (work) => {
    const ids = new Set<string>();
    const committed = await store.transaction(async (sql) => {
      const revision = await beginRevision(sql);
      const result = await work({ ...catalogTables(sql, secrets), touch: (id) => void ids.add(id) }, sql);
      await logChanges(sql, revision, [...ids]);
      return { revision, result };
    });
    directory.poller.committed(committed.revision, [...ids]);
    // The message only makes other processes poll sooner, so there is no need to wait for it or to report its failure.
    if (ids.size > 0) bus.publish(CHANGED, '').catch(() => undefined);
    return committed.result;
  };

  return {
    ...tables,
    store,
    directory,
    bus,
    connectionStrings: new ConnectionStrings(change, secrets),
    settingsResolver,
    change,
    updateRuns: (work) => store.transaction((sql) => work(catalogTables(sql, secrets))),
    lockTenant: (id, work) => store.withLock(`tenant-${id}`, work),
    recordOf: (entry) => records.recordOf(entry),
    settingsOf: (entry) => records.settingsOf(entry),
    serving: () => !directory.poller.expired,
    async close() {
      await Promise.all([directory.poller.close(), bus.drain()]);
      await store.close();
    },
  };
}
