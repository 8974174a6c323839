import { Mutex } from '../database/mutex.js';
import { openCatalogDatabase, type CatalogDatabase } from '../database/catalog-database.js';
import type { Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings.js';
import { withReadTimeout } from './directory/read-timeout.js';
import { CachedDirectory } from './directory/cached-directory.js';
import { beginRevision, changesSince, currentRevision, logChanges } from './tables/change-log.js';
import { installCatalog } from './install-catalog.js';
import { NotificationBus } from './notification-bus.js';
import { loadRecord, recordOf, settingsOf, type RecordSources } from './directory/record-reader.js';
import { SecretBox } from './secret-box.js';
import type { CatalogSql } from './tables/catalog-sql.js';
import type { TenantEntry } from './tenant-entry.js';
import type { TenantRecord } from './tenant-record.js';
import type { Directory } from './directory/directory.js';
import type { Bus } from './bus.js';
import { SettingsResolver, type ResolvedSettings } from './settings/tenant-settings.js';
import { TenantTable } from './tables/tenant-table.js';

const CHANGED = 'rowhouse:changed';

/** A transaction on the catalog. Changes happen one at a time across all processes, so a check in one stays true. */
export interface CatalogChange {
  readonly sql: CatalogSql;
  readonly tenants: TenantTable;
  /** Marks a tenant whose record every process must replace. */
  readonly touch: (id: string) => void;
}

/** The only state that processes share: tenants, their keys, domains and settings, servers and the audit log. */
export interface Catalog {
  readonly directory: Directory & { readonly size: number };
  readonly bus: Bus;
  readonly store: CatalogDatabase;
  readonly tenants: TenantTable;
  readonly secrets: SecretBox;
  readonly resolver: SettingsResolver;
  /** When it resolves, this process has seen the change. Keep `work` short, and read only through its `Change`. */
  change<Result>(work: (change: CatalogChange) => Promise<Result>): Promise<Result>;
  /** A record that no cache holds. */
  recordOf(entry: TenantEntry): Promise<TenantRecord>;
  /** What a tenant with this parent and these settings would see. */
  settingsOf(entry: Pick<TenantEntry, 'parentId' | 'settings'>): Promise<ResolvedSettings>;
  /** Rejects if the catalog cannot be read. */
  ping(): Promise<void>;
  /** Whether known tenants can be served: the catalog answers, or has not been silent for longer than the grace. */
  serving(): boolean;
  close(): Promise<void>;
}

export interface CatalogOptions {
  readonly settings: Pick<Settings, 'catalogUrl' | 'dataDir' | 'secret' | 'previousSecrets' | 'catalogGrace'>;
  readonly project: Pick<Project, 'config'>;
  readonly log: Log;
}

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

async function catalogOn(store: CatalogDatabase, { settings, project, log }: CatalogOptions): Promise<Catalog> {
  const resolver = new SettingsResolver(project.config.settings);
  const secrets = new SecretBox(settings.secret, settings.previousSecrets);
  await installCatalog(store, secrets);

  const revision = await currentRevision(store);
  const bus = await NotificationBus.open(store, log);
  const tenants = new TenantTable(store, secrets);
  const sources: RecordSources = { sql: store, tenants, resolver, log };
  const directory = new CachedDirectory({
    revision,
    changesSince: (seen) => changesSince(store, seen),
    load: (kind, key) => loadRecord(sources, kind, key),
    touch: (id) => change(({ touch }) => Promise.resolve(id).then(touch)),
    graceMs: settings.catalogGrace,
    log,
  });
  bus.subscribe(CHANGED, () => directory.poller.pollNow());

  // Changes take turns anyway. Waiting here, they hold none of the connections that lookups need.
  const turns = new Mutex();
  const change: Catalog['change'] = (work) => turns.run(() => commit(work));

  async function commit<Result>(work: (change: CatalogChange) => Promise<Result>): Promise<Result> {
    const ids = new Set<string>();
    const committed = await store.transaction(async (sql) => {
      const revision = await beginRevision(sql);
      const result = await work({ sql, tenants: new TenantTable(sql, secrets), touch: (id) => void ids.add(id) });
      await logChanges(sql, revision, [...ids]);
      return { revision, result };
    });
    directory.poller.committed(committed.revision, [...ids]);
    // The others poll as well, so the change needs neither to wait for this nor to know if it fails.
    if (ids.size > 0) bus.publish(CHANGED, '').catch(() => undefined);
    return committed.result;
  }

  return {
    directory,
    bus,
    store,
    tenants,
    secrets,
    resolver,
    change,
    recordOf: (entry) => recordOf(sources, entry),
    settingsOf: (entry) => settingsOf(sources, entry),
    async ping() {
      await withReadTimeout(currentRevision(store));
    },
    serving: () => !directory.poller.expired,
    async close() {
      await Promise.all([directory.poller.close(), bus.drain()]);
      await store.close();
    },
  };
}
