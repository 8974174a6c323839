import type { Log } from '../../project/context.js';
import type { LookupKind } from './record-cache.js';
import { dateOrNull, type CatalogSql } from '../tables/catalog-sql.js';
import type { TenantEntry } from '../tenant-entry.js';
import type { ApiKeyRecord, TenantRecord } from '../tenant-record.js';
import { describeProblems, type ResolvedSettings, type SettingsResolver } from '../settings/tenant-settings.js';
import type { TenantTable } from '../tables/tenant-table.js';

export interface RecordSources {
  readonly sql: CatalogSql;
  readonly tenants: TenantTable;
  readonly resolver: SettingsResolver;
  readonly log: Log;
}

export async function loadRecord(
  sources: RecordSources,
  kind: LookupKind,
  key: string,
): Promise<TenantRecord | undefined> {
  const { tenants } = sources;
  const entry = await (kind === 'id'
    ? tenants.byId(key)
    : kind === 'slug'
      ? tenants.bySlug(key)
      : tenants.byDomain(key));
  return entry && recordOf(sources, entry);
}

export async function recordOf(sources: RecordSources, entry: TenantEntry): Promise<TenantRecord> {
  const { id, slug, name, status, databaseUrl } = entry;
  const [keys, { settings, problems }] = await Promise.all([usableKeys(sources.sql, id), settingsOf(sources, entry)]);
  // Settings were valid when stored, so the app's schema has changed since. That is no reason to stop serving.
  if (problems.length > 0) {
    sources.log.warn(
      { tenant: slug },
      `The tenant's settings do not fit the app's schema. ${describeProblems(problems)}`,
    );
  }
  return { id, slug, status, databaseUrl, keys, tenant: Object.freeze({ id, slug, name, settings }) };
}

/** A tenant's own settings, over its ancestors', over the app's defaults. */
export async function settingsOf(
  { tenants, resolver }: Pick<RecordSources, 'tenants' | 'resolver'>,
  entry: Pick<TenantEntry, 'parentId' | 'settings'>,
): Promise<ResolvedSettings> {
  const line = [...(await tenants.ancestorsOf(entry)), entry];
  return resolver.resolve(line.map(({ settings }) => settings));
}

async function usableKeys(sql: CatalogSql, tenantId: string): Promise<Map<string, ApiKeyRecord>> {
  const rows = await sql.rows<{ id: string; hash: string; role: string; expires_at: string | null }>(
    'SELECT id, hash, role, expires_at FROM rowhouse_api_keys WHERE tenant_id = $1 AND revoked_at IS NULL',
    [tenantId],
  );
  return new Map(rows.map(({ id, hash, role, expires_at }) => [hash, { id, role, expiresAt: dateOrNull(expires_at) }]));
}
