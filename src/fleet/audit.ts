import type { CatalogChange } from '../catalog/catalog.js';
import { Conditions } from '../catalog/tables/catalog-sql.js';
import type { Actor, Fleet } from './fleet.js';

/** What an operation tells the audit log. `details` must hold no key and no connection string. */
export interface AuditNote {
  readonly action: string;
  readonly details?: object | undefined;
}

export interface AuditEntry {
  readonly id: number;
  readonly at: Date;
  readonly actor: Actor;
  readonly action: string;
  readonly tenantId: string | null;
  /** As it was at the time. */
  readonly slug: string | null;
  readonly details: object;
}

export interface AuditQuery {
  readonly slug?: string | null | undefined;
  readonly action?: string | null | undefined;
  readonly first: number;
  /** Only entries older than the one with this id. */
  readonly after?: number | undefined;
}

type Subject = { readonly id: string; readonly slug: string } | undefined;

/** Records an operation that changed nothing else in the catalog. */
export function audit(fleet: Fleet, action: string, tenant: Subject, details?: object): Promise<void> {
  return fleet.catalog.change((change) => auditIn(fleet, change, tenant, { action, details }));
}

/** Records an operation in the change that carries it out, so that neither is stored without the other. */
export async function auditIn(fleet: Fleet, { sql }: CatalogChange, tenant: Subject, note: AuditNote): Promise<void> {
  await sql.execute(
    `INSERT INTO rowhouse_audit (id, at, actor, action, tenant_id, slug, details)
     VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM rowhouse_audit), $1, $2, $3, $4, $5, $6)`,
    [
      new Date().toISOString(),
      fleet.actor ?? 'app',
      note.action,
      tenant?.id ?? null,
      tenant?.slug ?? null,
      JSON.stringify(note.details ?? {}),
    ],
  );
}

/** Newest first. A slug finds its tenant's entries under earlier slugs too, and those of a purged tenant. */
export async function readAudit({ catalog }: Fleet, { slug, action, first, after }: AuditQuery): Promise<AuditEntry[]> {
  const conditions = new Conditions();
  const tenant = typeof slug === 'string' ? await catalog.tenants.bySlug(slug) : undefined;
  if (tenant) conditions.equal('tenant_id', tenant.id);
  else conditions.equal('slug', slug);
  conditions.equal('action', action);
  if (after !== undefined) conditions.add(`id < ${conditions.bind(after)}`);

  const rows = await catalog.store.rows<Omit<AuditEntry, 'at' | 'details'> & { at: string; details: string }>(
    `SELECT id, at, actor, action, tenant_id AS "tenantId", slug, details FROM rowhouse_audit
     ${conditions.where} ORDER BY id DESC LIMIT ${conditions.bind(first)}`,
    conditions.values,
  );
  return rows.map((row) => ({ ...row, at: new Date(row.at), details: JSON.parse(row.details) as object }));
}
