import type { PlacementKind } from '../../database/engines/engine.js';
import type { SecretBox } from '../secret-box.js';
import { foldForSearch } from '../slug.js';
import { Conditions, dateOrNull, withoutNul, type CatalogSql } from './catalog-sql.js';
import type { TenantEntry } from '../tenant-entry.js';
import type { TenantStatus } from '../tenant-record.js';
import type { SettingValues } from '../settings/tenant-settings.js';

export interface TenantFilter {
  readonly statuses?: readonly TenantStatus[] | null | undefined;
  /** Part of a slug, a name or a custom domain. */
  readonly search?: string | null | undefined;
  readonly version?: string | null | undefined;
  readonly server?: string | null | undefined;
  readonly parentId?: string | null | undefined;
}

interface TenantRow {
  id: string;
  slug: string;
  name: string;
  status: TenantStatus;
  status_before_delete: TenantStatus | null;
  database_url: string;
  placement: PlacementKind;
  location: string;
  server: string | null;
  owned: number;
  version: string | null;
  parent_id: string | null;
  settings: string;
  created_at: string;
  deleted_at: string | null;
}

const BATCH = 500;

/** Reads tenants from the catalog, past the cache. */
export class TenantTable {
  readonly #sql: CatalogSql;
  readonly #secrets: SecretBox;

  constructor(sql: CatalogSql, secrets: SecretBox) {
    this.#sql = sql;
    this.#secrets = secrets;
  }

  byId(id: string): Promise<TenantEntry | undefined> {
    return this.#one('id = $1', id);
  }

  bySlug(slug: string): Promise<TenantEntry | undefined> {
    return this.#one('slug = $1', slug);
  }

  byDomain(domain: string): Promise<TenantEntry | undefined> {
    return this.#one('id = (SELECT tenant_id FROM rowhouse_domains WHERE domain = $1)', domain);
  }

  /** The tenant that a database serves, or is kept for. */
  byLocation(location: string): Promise<TenantEntry | undefined> {
    return this.#one(
      'location = $1 OR id = (SELECT tenant_id FROM rowhouse_spare_databases WHERE location = $1)',
      location,
    );
  }

  /** Its parent's parents first, and its parent last. */
  async ancestorsOf({ parentId }: { readonly parentId: string | null }): Promise<TenantEntry[]> {
    const ancestors: TenantEntry[] = [];
    // Reads that straddle changes can meet a tenant twice, although the catalog never holds a cycle.
    for (let id = parentId; id !== null && !ancestors.some((seen) => seen.id === id);) {
      const parent = await this.byId(id);
      if (parent) ancestors.unshift(parent);
      id = parent?.parentId ?? null;
    }
    return ancestors;
  }

  async descendantsOf(id: string): Promise<TenantEntry[]> {
    const rows = await this.#sql.rows<TenantRow>(
      `WITH RECURSIVE family (id) AS (
         SELECT id FROM rowhouse_tenants WHERE parent_id = $1
         UNION SELECT child.id FROM rowhouse_tenants child JOIN family ON child.parent_id = family.id
       )
       SELECT * FROM rowhouse_tenants WHERE id IN (SELECT id FROM family)`,
      [id],
    );
    return rows.map((row) => this.#entryOf(row));
  }

  /** In order of slug, after the slug `after`. */
  page(
    filter: TenantFilter,
    { first, after }: { first: number; after?: string | null | undefined },
  ): Promise<TenantEntry[]> {
    return this.#page(filter, 'slug', first, after);
  }

  /** Every match, a batch at a time. They come in order of id, so a rename meanwhile neither repeats nor hides one. */
  async *all(filter: TenantFilter = {}): AsyncGenerator<TenantEntry> {
    let batch: TenantEntry[] = [];
    do {
      batch = await this.#page(filter, 'id', BATCH, batch.at(-1)?.id);
      yield* batch;
    } while (batch.length === BATCH);
  }

  async count(filter: TenantFilter = {}): Promise<number> {
    const { where, values } = conditionsOf(filter);
    const [row] = await this.#sql.rows<{ n: number }>(`SELECT COUNT(*) AS n FROM rowhouse_tenants ${where}`, values);
    return row?.n ?? 0;
  }

  /** Records the last migration applied. No cache holds it, so this is not a change that others must hear of. */
  async noteVersion(id: string, version: string | null): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET version = $2 WHERE id = $1', [id, version]);
  }

  async #one(condition: string, value: string): Promise<TenantEntry | undefined> {
    const [row] = await this.#sql.rows<TenantRow>(`SELECT * FROM rowhouse_tenants WHERE ${condition}`, [
      withoutNul(value),
    ]);
    return row && this.#entryOf(row);
  }

  async #page(
    filter: TenantFilter,
    order: 'id' | 'slug',
    limit: number,
    after?: string | null,
  ): Promise<TenantEntry[]> {
    const conditions = conditionsOf(filter);
    if (after) conditions.add(`${order} > ${conditions.bind(withoutNul(after))}`);
    const sql = `SELECT * FROM rowhouse_tenants ${conditions.where} ORDER BY ${order} LIMIT ${conditions.bind(limit)}`;
    return (await this.#sql.rows<TenantRow>(sql, conditions.values)).map((row) => this.#entryOf(row));
  }

  #entryOf(row: TenantRow): TenantEntry {
    const secrets = this.#secrets;
    return {
      id: row.id,
      slug: row.slug,
      name: row.name,
      status: row.status,
      statusBeforeDelete: row.status_before_delete,
      // Decrypted on use: lists do not need it, and one damaged value must not hide the other tenants.
      get databaseUrl() {
        return secrets.open(row.database_url, row.id);
      },
      placement: row.placement,
      location: row.location,
      server: row.server,
      owned: row.owned === 1,
      version: row.version,
      parentId: row.parent_id,
      settings: JSON.parse(row.settings) as SettingValues,
      createdAt: new Date(row.created_at),
      deletedAt: dateOrNull(row.deleted_at),
    };
  }
}

function conditionsOf({ statuses, search, version, server, parentId }: TenantFilter): Conditions {
  const conditions = new Conditions();
  if (statuses) conditions.add(`status IN (${statuses.map((status) => conditions.bind(status)).join(', ') || 'NULL'})`);
  conditions.equal('version', version);
  conditions.equal('server', server);
  conditions.equal('parent_id', parentId);
  if (search?.trim()) {
    const pattern = `%${foldForSearch(withoutNul(search.trim())).replaceAll(/[%_!]/g, '!$&')}%`;
    const like = `LIKE ${conditions.bind(pattern)} ESCAPE '!'`;
    conditions.add(
      `(slug ${like} OR folded_name ${like} OR id IN (SELECT tenant_id FROM rowhouse_domains WHERE domain ${like}))`,
    );
  }
  return conditions;
}
