import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { TenantReader } from '../../catalog/tables/tenant-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import type { Fleet } from '../fleet.js';
import { changeTenant } from './change-tenant.js';

const MAX_DOMAINS = 100;
const HOST_NAME = /^(?=.{1,253}$)(?:[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?(?:\.(?!$)|$))+$/;

/**
 * Serves a tenant on a custom domain. `adminHost` is the host by which the caller reached the admin API, and is refused
 * so that the caller cannot lock themselves out.
 */
export async function addDomain(fleet: Fleet, slug: string, text: string, adminHost?: string): Promise<TenantEntry> {
  const domain = checkDomain(fleet, text, adminHost);
  const { tenant } = await changeTenant(fleet, slug, async ({ id }, { domains, tenants }) => {
    await refuseHeldDomain(tenants, domain, id);
    const held = await domains.list(id);
    if (held.includes(domain)) return undefined;
    if (held.length >= MAX_DOMAINS) {
      throw new RowhouseError('LIMIT_EXCEEDED', `A tenant may have ${MAX_DOMAINS} domains. Remove one first.`);
    }
    await domains.add(id, domain);
    return { action: 'domain.added', details: { domain } };
  });
  return tenant;
}

/** Stops serving a tenant on one of its custom domains. */
export async function removeDomain(fleet: Fleet, slug: string, text: string): Promise<TenantEntry> {
  const domain = canonicalDomain(text);
  const { tenant } = await changeTenant(fleet, slug, async ({ id }, { domains }) => {
    if (await domains.remove(id, domain)) return { action: 'domain.removed', details: { domain } };
    const near = suggest(domain, await domains.list(id));
    throw new RowhouseError('NOT_FOUND', `The tenant "${slug}" has no domain ${domain}.${near}`, {
      extensions: { field: 'domain' },
    });
  });
  return tenant;
}

/** The form in which a request's host is looked up: lower case and punycode, with no final dot. */
function canonicalDomain(text: string): string {
  // `domainToASCII` cuts off a path and decodes escapes, so it would turn a URL such as "a.com/b" into a valid domain.
  const domain = /[/\\?#%]/.test(text) ? '' : domainToASCII(text.trim()).replace(/\.$/, '');
  if (!HOST_NAME.test(domain) || !domain.includes('.') || isIP(domain) !== 0) {
    throw badInput(
      'domain',
      `${JSON.stringify(text.slice(0, 260))} is not a domain. Give one such as shop.example.com, with no scheme, port, path or wildcard.`,
    );
  }
  return domain;
}

/** Throws if a tenant other than `tenantId` has this domain. */
export async function refuseHeldDomain(
  tenants: TenantReader,
  domain: string,
  tenantId: string | undefined,
): Promise<void> {
  const holder = await tenants.byDomain(domain);
  if (holder && holder.id !== tenantId) {
    throw conflict('domain', `The domain ${domain} belongs to the tenant "${holder.slug}". Remove it there first.`);
  }
}

/**
 * Validates a custom domain and returns it as it is stored. It refuses the admin API's hosts and tenants' subdomains.
 */
export function checkDomain({ settings }: Fleet, text: string, adminHost?: string): string {
  const domain = canonicalDomain(text);
  const publicHost = settings.publicUrl === undefined ? undefined : new URL(settings.publicUrl).hostname;
  if ([...settings.domains, publicHost, adminHost].includes(domain)) {
    throw badInput('domain', `The admin API is served on ${domain}, so no tenant can have it.`);
  }
  const above = domain.slice(domain.indexOf('.') + 1);
  if (settings.domains.includes(above)) {
    throw badInput(
      'domain',
      `Names directly under ${above} are tenants' slugs. Rename the tenant to serve it on ${domain}.`,
    );
  }
  return domain;
}
