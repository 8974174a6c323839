import type { Log } from '../../project/context.js';
import { describeProblems, type ResolvedSettings, type SettingsResolver } from '../settings/tenant-settings.js';
import type { UnlockedTables } from '../tables/catalog-tables.js';
import type { TenantEntry } from '../tenant-entry.js';
import type { TenantRecord } from '../tenant-record.js';
import type { LookupKind } from './record-cache.js';

/** Builds the record that a request needs from a tenant's row, its keys and its ancestors' settings. It caches nothing. */
export class RecordReader {
  readonly #tables: UnlockedTables;
  readonly #resolver: SettingsResolver;
  readonly #log: Log;

  constructor(tables: UnlockedTables, resolver: SettingsResolver, log: Log) {
    this.#tables = tables;
    this.#resolver = resolver;
    this.#log = log;
  }

  async load(kind: LookupKind, key: string): Promise<TenantRecord | undefined> {
    const { tenants } = this.#tables;
    const entry = await (kind === 'id'
      ? tenants.byId(key)
      : kind === 'slug'
        ? tenants.bySlug(key)
        : tenants.byDomain(key));
    return entry && this.recordOf(entry);
  }

  async recordOf(entry: TenantEntry): Promise<TenantRecord> {
    const { id, slug, name, status, databaseUrl } = entry;
    const [keys, { settings, problems }] = await Promise.all([
      this.#tables.apiKeys.unrevokedByHash(id),
      this.settingsOf(entry),
    ]);
    // Settings are validated before they are stored, so a problem here means that the app's settings schema has
    // changed since. That deserves a warning, but is no reason to stop serving the tenant.
    if (problems.length > 0) {
      this.#log.warn(
        { tenant: slug },
        `The tenant's settings do not fit the app's schema. ${describeProblems(problems)}`,
      );
    }
    return { id, slug, status, databaseUrl, keys, tenant: Object.freeze({ id, slug, name, settings }) };
  }

  /** A tenant's own settings, merged over its ancestors', merged over the app's defaults. */
  async settingsOf(entry: Pick<TenantEntry, 'parentId' | 'settings'>): Promise<ResolvedSettings> {
    const lineage = [...(await this.#tables.tenants.ancestorsOf(entry)), entry];
    return this.#resolver.resolve(lineage.map(({ settings }) => settings));
  }
}
