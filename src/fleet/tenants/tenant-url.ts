import type { Fleet } from '../fleet.js';

/** Where a tenant's API is served: on its subdomain, or under a path if that is the only way the app allows. */
export function tenantUrl({ settings, project }: Pick<Fleet, 'settings' | 'project'>, slug: string): string {
  const domain = settings.domains[0] ?? 'localhost';
  const url = new URL(settings.publicUrl ?? `http://${domain}:${settings.port}`);
  const strategies = project.config.tenancy ?? ['subdomain'];
  if (strategies.includes('subdomain')) url.hostname = `${slug}.${domain}`;
  else if (strategies.includes('path')) return `${url.origin}/t/${slug}/graphql`;
  return `${url.origin}/graphql`;
}
