import type { AuditEntry, AuditFilter } from '../catalog/tables/audit-table.js';
import type { Fleet } from './fleet.js';

export type AuditQuery = Omit<AuditFilter, 'tenantId'>;

/**
 * Writes an audit entry in a transaction of its own, for an operation that changes nothing else in the catalog. One
 * that does calls `change.auditLog.add` inside its change, so that neither is stored without the other.
 */
export function audit(
  { catalog, actor }: Fleet,
  action: string,
  tenant: { readonly id: string; readonly slug: string } | undefined,
  details?: object,
): Promise<void> {
  return catalog.change(({ auditLog }) => auditLog.add(actor, tenant, { action, details }));
}

/**
 * Reads the audit log, newest first. If a tenant has the slug now, all of that tenant's entries match, including those
 * from before a rename. Otherwise the entries written under that slug match, which finds those of a purged tenant.
 */
export async function readAudit({ catalog }: Fleet, { slug, action, first, after }: AuditQuery): Promise<AuditEntry[]> {
  const tenant = typeof slug === 'string' ? await catalog.tenants.bySlug(slug) : undefined;
  return catalog.auditLog.list({ ...(tenant ? { tenantId: tenant.id } : { slug }), action, first, after });
}
