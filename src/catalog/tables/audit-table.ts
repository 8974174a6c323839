import { Conditions, type CatalogSql } from './catalog-sql.js';

/** Who asked for an operation: the admin API, the command line, or an app's own code. */
export type Actor = 'admin' | 'cli' | 'app';

/** What an operation says about itself in the audit log. */
export interface AuditNote {
  /** Such as `tenant.suspended`. */
  readonly action: string;
  /** Stored as plain JSON, so it must hold no API key and no connection string. */
  readonly details?: object | undefined;
}

export interface AuditEntry {
  readonly id: number;
  readonly at: Date;
  readonly actor: Actor;
  readonly action: string;
  readonly tenantId: string | null;
  /** The tenant's slug when the entry was written. */
  readonly slug: string | null;
  readonly details: object;
}

export interface AuditFilter {
  readonly tenantId?: string | undefined;
  readonly slug?: string | null | undefined;
  readonly action?: string | null | undefined;
  readonly first: number;
  /** Only entries older than the one with this id. */
  readonly after?: number | undefined;
}

/** Reads and appends to the audit log. */
export class AuditTable {
  readonly #sql: CatalogSql;

  constructor(sql: CatalogSql) {
    this.#sql = sql;
  }

  /** The entries that match, newest first. */
  async list({ tenantId, slug, action, first, after }: AuditFilter): Promise<AuditEntry[]> {
    const conditions = new Conditions();
    conditions.equal('tenant_id', tenantId);
    conditions.equal('slug', slug);
    conditions.equal('action', action);
    if (after !== undefined) conditions.add(`id < ${conditions.bind(after)}`);

    const rows = await this.#sql.rows<Omit<AuditEntry, 'at' | 'details'> & { at: string; details: string }>(
      `SELECT id, at, actor, action, tenant_id AS "tenantId", slug, details FROM rowhouse_audit
       ${conditions.where} ORDER BY id DESC LIMIT ${conditions.bind(first)}`,
      conditions.values,
    );
    return rows.map((row) => ({ ...row, at: new Date(row.at), details: JSON.parse(row.details) as object }));
  }

  /** Appends an entry. Its id is the highest so far plus one, which is safe because catalog changes never overlap. */
  async add(
    actor: Actor,
    tenant: { readonly id: string; readonly slug: string } | undefined,
    { action, details }: AuditNote,
  ): Promise<void> {
    await this.#sql.execute(
      `INSERT INTO rowhouse_audit (id, at, actor, action, tenant_id, slug, details)
       VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM rowhouse_audit), $1, $2, $3, $4, $5, $6)`,
      [
        new Date().toISOString(),
        actor,
        action,
        tenant?.id ?? null,
        tenant?.slug ?? null,
        JSON.stringify(details ?? {}),
      ],
    );
  }
}
