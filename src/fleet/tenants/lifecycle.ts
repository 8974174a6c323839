import type { CatalogChange } from '../../catalog/catalog-change.js';
import { conflict } from '../../catalog/input-errors.js';
import { checkSlug } from '../../catalog/slug.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantEvent } from '../../project/config.js';
import { checkName } from '../check-name.js';
import type { Fleet } from '../fleet.js';
import { callHook } from './call-hook.js';
import { changeTenant } from './change-tenant.js';

// Every operation here is safe to repeat. If the tenant is already as asked, nothing changes, no audit entry is
// written and no hook is called.

/** Makes a tenant's requests fail with TENANT_SUSPENDED until it is resumed. */
export function suspendTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return setStatus(fleet, slug, 'suspended', 'SUSPENDED');
}

export function resumeTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return setStatus(fleet, slug, 'resumed', 'ACTIVE');
}

/** Takes a tenant out of service. It keeps its data, slug, keys and domains until it is purged. */
export function deleteTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return applyEvent(fleet, slug, 'deleted', async ({ id, status }, { tenants }) => {
    if (status === 'DELETED') return undefined;
    await tenants.markDeleted(id);
    return {};
  });
}

/** Brings a tenant back as it was, so one that was suspended stays suspended. */
export function undeleteTenant(fleet: Fleet, slug: string): Promise<TenantEntry> {
  return applyEvent(fleet, slug, 'undeleted', async ({ id, status, statusBeforeDelete }, { tenants }) => {
    if (status !== 'DELETED') return undefined;
    if (!statusBeforeDelete) {
      throw conflict('slug', `The purge of "${slug}" has begun, so its data may be gone. Purge it again to finish.`);
    }
    await tenants.undelete(id);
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

  return applyEvent(fleet, slug, 'renamed', async (tenant, { tenants }) => {
    const name = givenName ?? tenant.name;
    if (newSlug === slug && name === tenant.name) return undefined;
    const holder = newSlug === slug ? undefined : await tenants.bySlug(newSlug);
    if (holder) throw slugTaken(holder, 'newSlug');
    await tenants.rename(tenant.id, { slug: newSlug, name });
    return { from: { slug, name: tenant.name }, to: { slug: newSlug, name } };
  });
}

/** The error for a slug that this tenant has already. */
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
  return applyEvent(fleet, slug, event, async ({ id, status }, { tenants }) => {
    if (status === 'DELETED') throw conflict('slug', `The tenant "${slug}" is deleted. Undelete it first.`);
    if (status === wanted) return undefined;
    await tenants.setStatus(id, wanted);
    return {};
  });
}

/**
 * Makes a change to a tenant, audits it as `tenant.<event>`, and after the commit calls the app's hook for the event.
 * `work` returns the details for the audit log, or nothing if there was nothing to change.
 */
async function applyEvent(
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
