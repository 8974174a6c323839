import { conflict } from '../../catalog/input-errors.js';
import type { CatalogChange } from '../../catalog/catalog.js';
import { checkSlug, foldForSearch } from '../../catalog/slug.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantEvent } from '../../project/config.js';
import { callHook } from './call-hook.js';
import { checkName } from '../check-name.js';
import { changeTenant } from './find-tenant.js';
import type { Fleet } from '../fleet.js';

// Each of these can be repeated: a tenant that is already as asked stays so, with no audit entry and no hook.

export function suspendTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return setStatus(fleet, slug, 'suspended', 'SUSPENDED');
}

export function resumeTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return setStatus(fleet, slug, 'resumed', 'ACTIVE');
}

/** Takes a tenant out of service. It keeps its data, slug, keys and domains until it is purged. */
export function deleteTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return liveThrough(fleet, slug, 'deleted', async ({ id, status }, { sql }) => {
    if (status === 'DELETED') return undefined;
    await sql.execute(
      `UPDATE rowhouse_tenants SET status = 'DELETED', status_before_delete = status, deleted_at = $2 WHERE id = $1`,
      [id, new Date().toISOString()],
    );
    return {};
  });
}

/** Brings a tenant back as it was, so one that was suspended stays suspended. */
export function undeleteTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return liveThrough(fleet, slug, 'undeleted', async ({ id, status, statusBeforeDelete }, { sql }) => {
    if (status !== 'DELETED') return undefined;
    if (!statusBeforeDelete) {
      throw conflict('slug', `The purge of "${slug}" has begun, so its data may be gone. Purge it again to finish.`);
    }
    await sql.execute(
      'UPDATE rowhouse_tenants SET status = status_before_delete, status_before_delete = NULL, deleted_at = NULL WHERE id = $1',
      [id],
    );
    return {};
  });
}

/** Changes a tenant's slug, its name or both. Its id, database and keys stay, and the old slug is free at once. */
export async function renameTenant(
  fleet: Fleet,
  slug: string,
  to: { readonly slug?: string | null | undefined; readonly name?: string | null | undefined },
): Promise<TenantEntry> {
  const newSlug = to.slug ?? slug;
  if (newSlug !== slug) checkSlug(newSlug, fleet.settings.domains, 'newSlug');
  const givenName = typeof to.name === 'string' ? checkName(to.name) : undefined;

  return liveThrough(fleet, slug, 'renamed', async (tenant, { sql, tenants }) => {
    const name = givenName ?? tenant.name;
    if (newSlug === slug && name === tenant.name) return undefined;
    const holder = newSlug === slug ? undefined : await tenants.bySlug(newSlug);
    if (holder) throw slugTaken(holder, 'newSlug');
    await sql.execute('UPDATE rowhouse_tenants SET slug = $2, name = $3, folded_name = $4 WHERE id = $1', [
      tenant.id,
      newSlug,
      name,
      foldForSearch(name),
    ]);
    return { from: { slug, name: tenant.name }, to: { slug: newSlug, name } };
  });
}

export function slugTaken({ slug, status }: TenantEntry, field: string): Error {
  const remedy =
    status === 'DELETED' ? 'a deleted tenant. Undelete or purge it, or choose another' : 'a tenant. Choose another';
  return conflict(field, `The slug "${slug}" already belongs to ${remedy}.`);
}

function setStatus(
  fleet: Fleet,
  slug: string,
  event: TenantEvent,
  wanted: 'ACTIVE' | 'SUSPENDED',
): Promise<TenantEntry> {
  return liveThrough(fleet, slug, event, async ({ id, status }, { sql }) => {
    if (status === 'DELETED') throw conflict('slug', `The tenant "${slug}" is deleted. Undelete it first.`);
    if (status === wanted) return undefined;
    await sql.execute('UPDATE rowhouse_tenants SET status = $2 WHERE id = $1', [id, wanted]);
    return {};
  });
}

/** `work` returns the details for the audit log, or nothing if the event did not happen. */
async function liveThrough(
  fleet: Fleet,
  slug: string,
  event: TenantEvent,
  work: (tenant: TenantEntry, change: CatalogChange) => Promise<object | undefined>,
): Promise<TenantEntry> {
  const { tenant, before, changed } = await changeTenant(fleet, slug, async (found, change) => {
    const details = await work(found, change);
    return details && { action: `tenant.${event}`, details };
  });
  if (changed) await callHook(fleet, event, tenant, before);
  return tenant;
}
