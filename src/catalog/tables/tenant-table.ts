import type { PlacementKind } from '../../database/engines/engine.js';
import type { SecretBox } from '../secret-box.js';
import type { SettingValues } from '../settings/tenant-settings.js';
import { foldForSearch } from '../slug.js';
import type { TenantEntry } from '../tenant-entry.js';
import type { TenantStatus } from '../tenant-record.js';
import { Conditions, dateOrNull, withoutNul, type CatalogSql } from './catalog-sql.js';

export interface TenantFilter {
  readonly statuses?: readonly TenantStatus[] | null | undefined;
  /** Part of a slug, a name or a custom domain. */
  readonly search?: string | null | undefined;
  readonly version?: string | null | undefined;
  readonly server?: string | null | undefined;
  readonly parentId?: string | null | undefined;
}

/** What the catalog stores about the database that serves a tenant. */
export type TenantDatabase = Pick<TenantEntry, 'databaseUrl' | 'placement' | 'location' | 'server' | 'owned'>;

/** The methods that only read. A check that takes this type works both inside and outside a catalog change. */
export type TenantReader = Pick<
  TenantTable,
  | 'byId'
  | 'bySlug'
  | 'byDomain'
  | 'byLocation'
  | 'ancestorsOf'
  | 'descendantsOf'
  | 'page'
  | 'all'
  | 'count'
  | 'countByServer'
  | 'countByVersion'
>;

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

/** Reads and writes tenants, bypassing the cache. Their connection strings are stored encrypted. */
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

  /** The tenant that a database belongs to, whether it serves that tenant or is one of its spare databases. */
  byLocation(location: string): Promise<TenantEntry | undefined> {
    return this.#one(
      'location = $1 OR id = (SELECT tenant_id FROM rowhouse_spare_databases WHERE location = $1)',
      location,
    );
  }

  /** A tenant's ancestors, from the furthest down to its parent. */
  async ancestorsOf({ parentId }: { readonly parentId: string | null }): Promise<TenantEntry[]> {
    const ancestors: TenantEntry[] = [];
    // The catalog never holds a cycle, but this loop can meet one: it reads that A's parent is B, another process then
    // makes B a child of A instead, and it reads that B's parent is A.
    for (let id = parentId; id !== null && !ancestors.some((seen) => seen.id === id);) {
      const parent = await this.byId(id);
      if (parent) ancestors.unshift(parent);
      id = parent?.parentId ?? null;
    }
    return ancestors;
  }

  /** A tenant's children, their children and so on, in no particular order. */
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

  /** The `first` tenants that match and whose slug sorts after `after`, in order of slug. */
  page(
    filter: TenantFilter,
    { first, after }: { first: number; after?: string | null | undefined },
  ): Promise<TenantEntry[]> {
    return this.#page(filter, 'slug', first, after);
  }

  /**
   * Every tenant that matches, read a batch at a time. The order is by id, because in order of slug a tenant that is
   * renamed between two batches could come twice or not at all.
   */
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

  /** How many tenants each `host:port` holds, deleted ones included. */
  async countByServer(): Promise<Map<string, number>> {
    const rows = await this.#sql.rows<{ server: string; n: number }>(
      'SELECT server, COUNT(*) AS n FROM rowhouse_tenants WHERE server IS NOT NULL GROUP BY server',
    );
    return new Map(rows.map(({ server, n }) => [server, n]));
  }

  /** How many active and suspended tenants are at each version, newest version first. */
  countByVersion(): Promise<{ version: string | null; tenants: number }[]> {
    return this.#sql.rows(
      `SELECT version, COUNT(*) AS tenants FROM rowhouse_tenants WHERE status IN ('ACTIVE', 'SUSPENDED')
       GROUP BY version ORDER BY version DESC NULLS LAST`,
    );
  }

  /** Adds a tenant as `PROVISIONING`. That reserves its slug and its database, and serves no request yet. */
  async add(
    tenant: Pick<TenantEntry, 'id' | 'slug' | 'name' | 'parentId' | 'settings'>,
    database: TenantDatabase,
  ): Promise<void> {
    const { id, slug, name, parentId, settings } = tenant;
    const { databaseUrl, placement, location, server, owned } = database;
    await this.#sql.execute(
      `INSERT INTO rowhouse_tenants
         (id, slug, name, folded_name, status, database_url, placement, location, server, owned, parent_id, settings, created_at)
       VALUES ($1, $2, $3, $4, 'PROVISIONING', $5, $6, $7, $8, $9, $10, $11, $12)`,
      [
        ...[id, slug, name, foldForSearch(name)],
        ...[this.#secrets.seal(databaseUrl, id), placement, location, server, Number(owned)],
        ...[parentId, JSON.stringify(settings), new Date().toISOString()],
      ],
    );
  }

  /** Makes a new tenant `ACTIVE`. Returns false, and does nothing, if it has been marked as abandoned or removed. */
  async activate(id: string): Promise<boolean> {
    const activated = await this.#sql.execute(
      `UPDATE rowhouse_tenants SET status = 'ACTIVE' WHERE id = $1 AND deleted_at IS NULL`,
      [id],
    );
    return activated > 0;
  }

  /** Makes sure that a `PROVISIONING` tenant is never activated. Returns false if there is no such tenant. */
  async markAbandoned(id: string): Promise<boolean> {
    const marked = await this.#sql.execute(
      `UPDATE rowhouse_tenants SET deleted_at = $2 WHERE id = $1 AND status = 'PROVISIONING'`,
      [id, new Date().toISOString()],
    );
    return marked > 0;
  }

  async setStatus(id: string, status: 'ACTIVE' | 'SUSPENDED'): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET status = $2 WHERE id = $1', [id, status]);
  }

  /** Makes a tenant `DELETED`, and remembers its status for `undelete`. */
  async markDeleted(id: string): Promise<void> {
    await this.#sql.execute(
      `UPDATE rowhouse_tenants SET status = 'DELETED', status_before_delete = status, deleted_at = $2 WHERE id = $1`,
      [id, new Date().toISOString()],
    );
  }

  async undelete(id: string): Promise<void> {
    await this.#sql.execute(
      'UPDATE rowhouse_tenants SET status = status_before_delete, status_before_delete = NULL, deleted_at = NULL WHERE id = $1',
      [id],
    );
  }

  /** Forgets the status that `undelete` would restore, which is how a purge that has begun is recognised. */
  async markPurging(id: string): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET status_before_delete = NULL WHERE id = $1', [id]);
  }

  /** Removes a tenant's row, and with it the rows of its keys, domains, spare databases and runs. */
  async remove(id: string): Promise<void> {
    await this.#sql.execute('DELETE FROM rowhouse_tenants WHERE id = $1', [id]);
  }

  async rename(id: string, { slug, name }: Pick<TenantEntry, 'slug' | 'name'>): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET slug = $2, name = $3, folded_name = $4 WHERE id = $1', [
      id,
      slug,
      name,
      foldForSearch(name),
    ]);
  }

  async setSettings(id: string, settings: SettingValues): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET settings = $2 WHERE id = $1', [id, JSON.stringify(settings)]);
  }

  async setParent(id: string, parentId: string | null): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_tenants SET parent_id = $2 WHERE id = $1', [id, parentId]);
  }

  /** Points a tenant at a database whose last applied migration is `version`. */
  async setDatabase(id: string, database: TenantDatabase, version: string | null): Promise<void> {
    const { databaseUrl, placement, location, server, owned } = database;
    await this.#sql.execute(
      `UPDATE rowhouse_tenants SET database_url = $2, placement = $3, location = $4, server = $5, owned = $6, version = $7
       WHERE id = $1`,
      [id, this.#secrets.seal(databaseUrl, id), placement, location, server, Number(owned), version],
    );
  }

  /** Records the last migration applied. No process caches the version, so this needs no catalog change. */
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
      // Decrypted only when it is used. A list of tenants does not need it, and must not fail because one tenant's
      // value is damaged.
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
