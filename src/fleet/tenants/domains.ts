import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { CatalogSql } from '../../catalog/tables/catalog-sql.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantTable } from '../../catalog/tables/tenant-table.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import { changeTenant } from './find-tenant.js';
import type { Fleet } from '../fleet.js';

const MAX_DOMAINS = 100;
const HOST_NAME = /^(?=.{1,253}$)(?:[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?(?:\.(?!$)|$))+$/;

/** Serves a tenant on a domain of its own. `adminHost` is the host by which the caller reached the admin API. */
export async function addDomain(fleet: Fleet, slug: string, text: string, adminHost?: string): Promise<TenantEntry> {
  const domain = checkDomain(fleet, text, adminHost);
  const { tenant } = await changeTenant(fleet, slug, async ({ id }, { sql, tenants }) => {
    await refuseHeldDomain(tenants, domain, id);
    const domains = await domainsOf(sql, id);
    if (domains.includes(domain)) return undefined;
    if (domains.length >= MAX_DOMAINS) {
      throw new RowhouseError('LIMIT_EXCEEDED', `A tenant may have ${MAX_DOMAINS} domains. Remove one first.`);
    }
    await sql.execute('INSERT INTO rowhouse_domains (domain, tenant_id) VALUES ($1, $2)', [domain, id]);
    return { action: 'domain.added', details: { domain } };
  });
  return tenant;
}

export async function removeDomain(fleet: Fleet, slug: string, text: string): Promise<TenantEntry> {
  const domain = canonicalDomain(text);
  const { tenant } = await changeTenant(fleet, slug, async ({ id }, { sql }) => {
    if (await sql.execute('DELETE FROM rowhouse_domains WHERE domain = $1 AND tenant_id = $2', [domain, id])) {
      return { action: 'domain.removed', details: { domain } };
    }
    const near = suggest(domain, await domainsOf(sql, id));
    throw new RowhouseError('NOT_FOUND', `The tenant "${slug}" has no domain ${domain}.${near}`, {
      extensions: { field: 'domain' },
    });
  });
  return tenant;
}

/** In punycode. */
export function listDomains(fleet: Fleet, tenant: { readonly id: string }): Promise<string[]> {
  return domainsOf(fleet.catalog.store, tenant.id);
}

async function domainsOf(sql: CatalogSql, tenantId: string): Promise<string[]> {
  const rows = await sql.rows<{ domain: string }>('SELECT domain FROM rowhouse_domains WHERE tenant_id = $1', [
    tenantId,
  ]);
  return rows.map(({ domain }) => domain).sort();
}

/** The form in which a request's host is looked up: lower case and punycode, with no final dot. */
function canonicalDomain(text: string): string {
  // domainToASCII would cut a path off and decode escapes, and so accept what is not a domain.
  const domain = /[/\\?#%]/.test(text) ? '' : domainToASCII(text.trim()).replace(/\.$/, '');
  if (!HOST_NAME.test(domain) || !domain.includes('.') || isIP(domain) !== 0) {
    throw badInput(
      'domain',
      `${JSON.stringify(text.slice(0, 260))} is not a domain. Give one such as shop.example.com, with no scheme, port, path or wildcard.`,
    );
  }
  return domain;
}

export async function refuseHeldDomain(
  tenants: TenantTable,
  domain: string,
  tenantId: string | undefined,
): Promise<void> {
  const holder = await tenants.byDomain(domain);
  if (holder && holder.id !== tenantId) {
    throw conflict('domain', `The domain ${domain} belongs to the tenant "${holder.slug}". Remove it there first.`);
  }
}

/** Returns the domain as it is stored, unless it would shadow the admin API or a tenant's subdomain. */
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
