import type { Command } from 'commander';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { rotateDatabaseUrl } from '../../fleet/servers/rotate-credentials.js';
import {
  deleteTenant,
  renameTenant,
  resumeTenant,
  suspendTenant,
  undeleteTenant,
} from '../../fleet/tenants/lifecycle.js';
import { purgeTenant } from '../../fleet/tenants/purge-tenant.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';
import { tenantSummary } from './tenant-summary.js';

export function addLifecycleCommands(tenant: Command): void {
  const command = jsonCommandsOf(tenant);
  const status = ({ slug, status }: TenantEntry) => `${slug} is ${status.toLowerCase()}.`;

  command('suspend <slug>', "refuse a tenant's requests until it is resumed").action(
    (slug: string, options: JsonOption) => change(options, (fleet) => suspendTenant(fleet, slug), status),
  );

  command('resume <slug>', 'serve a suspended tenant again').action((slug: string, options: JsonOption) =>
    change(options, (fleet) => resumeTenant(fleet, slug), status),
  );

  command('rename <slug> [new-slug]', "change a tenant's slug, its name or both")
    .option('--name <name>', 'its new name')
    .action((slug: string, newSlug: string | undefined, options: { name?: string } & JsonOption, self: Command) => {
      if (newSlug === undefined && options.name === undefined) self.error('error: give a new slug, --name or both');
      return change(
        options,
        (fleet) => renameTenant(fleet, slug, { slug: newSlug, name: options.name }),
        (renamed) => `${slug} is now ${renamed.slug}, named ${JSON.stringify(renamed.name)}.`,
      );
    });

  command('rotate <slug>', 'give a tenant a new connection string for the same data')
    .requiredOption('--database-url <url>', 'the new connection string')
    .action((slug: string, options: { databaseUrl: string } & JsonOption) =>
      change(
        options,
        (fleet) => rotateDatabaseUrl(fleet, slug, options.databaseUrl),
        ({ location }) => `${slug} now uses the new connection string for ${location}.`,
      ),
    );

  command('delete <slug>', 'take a tenant out of service, keeping its data until it is purged')
    .requiredOption('--yes', 'confirm it')
    .action((slug: string, options: JsonOption) =>
      change(
        options,
        (fleet) => deleteTenant(fleet, slug),
        () => `${slug} is deleted. \`rowhouse tenant undelete ${slug}\` brings it back until it is purged.`,
      ),
    );

  command('undelete <slug>', 'bring a deleted tenant back').action((slug: string, options: JsonOption) =>
    change(options, (fleet) => undeleteTenant(fleet, slug), status),
  );

  command('purge <slug>', 'forget a deleted tenant for good, and drop the databases that Rowhouse created for it')
    .requiredOption('--yes', 'confirm it')
    .option('--keep-databases', 'touch none of its databases, as when their server is gone')
    .action((slug: string, options: { keepDatabases?: boolean } & JsonOption) =>
      withFleet(async (fleet) => {
        const purged = await purgeTenant(fleet, slug, options);
        const kept = purged.keptDatabases.map(
          (location) => `\nThe database ${location} was left in place, with its data.`,
        );
        report(options, purged, `${slug} is purged.${kept.join('')}`);
      }),
    );
}

/**
 * Runs `work` and prints the changed tenant: as JSON with `--json`, and otherwise as the sentence that `tell` gives.
 */
function change(
  options: JsonOption,
  work: (fleet: Fleet) => Promise<TenantEntry>,
  tell: (tenant: TenantEntry) => string,
): Promise<void> {
  return withFleet(async (fleet) => {
    const tenant = await work(fleet);
    report(options, tenantSummary(fleet, tenant), tell(tenant));
  });
}
