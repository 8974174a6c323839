import { tenantUrl } from '../../fleet/tenants/tenant-url.js';
import type { Runtime } from '../../runtime/runtime.js';
import { exampleQuery } from '../../server/apollo/starter-query.js';
import type { DemoTenant } from './demo-tenants.js';

/**
 * What `serve` prints once it listens: where the console and the tenants are, and a request to try. In production, with
 * no terminal and no demo tenants, it is a single JSON line like those of the log.
 */
export function banner(runtime: Runtime, url: string, demoTenants: readonly DemoTenant[]): string {
  const { fleet } = runtime;
  const { settings } = fleet;
  const listening = `Rowhouse is listening on ${url}`;
  if (settings.production && demoTenants.length === 0 && !process.stdout.isTTY) {
    return `${JSON.stringify({ level: 'info', time: Date.now(), pid: process.pid, msg: listening })}\n`;
  }

  const tokenWasGenerated = !process.env.ROWHOUSE_ADMIN_TOKEN?.trim();
  const [first] = demoTenants;
  const lines = [
    listening,
    '',
    `  Console      ${url}/admin`,
    ...(tokenWasGenerated ? [`  Admin token  ${settings.adminToken}`] : []),
    `  Tenants      ${tenantUrl(fleet, 'slug').replace('slug', 'SLUG')}`,
    '',
    ...demoTenants.flatMap(({ slug, apiKey }) => [
      `  ${slug}`,
      `    URL  ${tenantUrl(fleet, slug)}`,
      `    Key  ${apiKey}`,
      '',
    ]),
    ...(first ? ['Try it:', '', curl(runtime, url, first)] : ['Add a tenant with: npx rowhouse tenant create SLUG']),
    '',
  ];
  return `${lines.join('\n')}\n`;
}

/**
 * A `curl` command that queries a demo tenant. It connects to the server's own address and names the tenant in the
 * `Host` header, because not every system resolves `*.localhost`.
 */
function curl({ fleet, api }: Runtime, url: string, { slug, apiKey }: DemoTenant): string {
  const { hostname, pathname } = new URL(tenantUrl(fleet, slug));
  const query = exampleQuery(api.schema, fleet.project, 'owner') ?? '{ __typename }';
  return [
    `  curl ${url}${pathname} -H 'Host: ${hostname}' -H 'Content-Type: application/json'`,
    `-H 'Authorization: Bearer ${apiKey}'`,
    `-d '${JSON.stringify({ query })}'`,
  ].join(' \\\n    ');
}
