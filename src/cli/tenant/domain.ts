import { domainToUnicode } from 'node:url';
import type { Command } from 'commander';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { addDomain, removeDomain } from '../../fleet/tenants/domains.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

export function addDomainCommands(program: Command): void {
  const domain = program.command('domain').description("manage a tenant's custom domains");
  const command = jsonCommandsOf(domain);

  command('add <slug> <domain>', 'serve a tenant on a domain of its own').action(
    (slug: string, name: string, options: JsonOption) => listAfter(options, (fleet) => addDomain(fleet, slug, name)),
  );
  command('list <slug>', "list a tenant's domains").action((slug: string, options: JsonOption) =>
    listAfter(options, (fleet) => findTenant(fleet, slug)),
  );
  command('remove <slug> <domain>', 'stop serving a tenant on a domain').action(
    (slug: string, name: string, options: JsonOption) => listAfter(options, (fleet) => removeDomain(fleet, slug, name)),
  );
}

/** Runs `work`, and then prints the domains of the tenant that it returns. */
function listAfter(options: JsonOption, work: (fleet: Fleet) => Promise<TenantEntry>): Promise<void> {
  return withFleet(async (fleet) => {
    const tenant = await work(fleet);
    const domains = (await fleet.catalog.domains.list(tenant.id)).map((name) => ({
      name,
      unicode: domainToUnicode(name),
    }));
    const lines = domains.map(({ name, unicode }) => (name === unicode ? name : `${name} (${unicode})`));
    report(options, domains, lines.join('\n') || `${tenant.slug} has no custom domains.`);
  });
}
