import type { Fleet } from '../fleet.js';

/**
 * The URL of a tenant's GraphQL API: on its subdomain if the app allows that, or else under `/t/<slug>` if it allows
 * that, or else the URL that all tenants share.
 */
export function tenantUrl({ settings, project }: Pick<Fleet, 'settings' | 'project'>, slug: string): string {
  const domain = settings.domains[0] ?? 'localhost';
  const url = new URL(settings.publicUrl ?? `http://${domain}:${settings.port}`);
  const strategies = project.config.tenancy ?? ['subdomain'];
  if (strategies.includes('subdomain')) url.hostname = `${slug}.${domain}`;
  else if (strategies.includes('path')) return `${url.origin}/t/${slug}/graphql`;
  return `${url.origin}/graphql`;
}
