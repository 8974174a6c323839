import { Option, type Command } from 'commander';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantStatus } from '../../catalog/tenant-record.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import type { TenantInput } from '../../fleet/tenants/provision-tenant.js';
import { registerTenant } from '../../fleet/tenants/register-tenant.js';
import { SizeGauge } from '../../fleet/tenants/size-gauge.js';
import { jsonArgument } from '../arguments.js';
import { report, table, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';
import { addImportCommand } from './import.js';
import { addLifecycleCommands } from './lifecycle.js';
import { addQueryCommand } from './query.js';
import { addSettingsCommand } from './settings.js';
import { tenantSummary } from './tenant-summary.js';
import { addTransferCommands } from './transfer.js';

const STATUSES = ['active', 'suspended', 'deleted', 'provisioning'];

export function addTenantCommands(program: Command): void {
  const tenant = program.command('tenant').description('register, inspect, copy and retire tenants');

  tenant
    .command('create <slug>')
    .description('register a tenant, and print its first API key')
    .option('--name <name>', 'what people call it (default: the slug)')
    .option('--database-url <url>', 'a database to adopt, or to create if it is missing')
    .option('--parent <slug>', 'the tenant whose settings it inherits')
    .option('--settings <json>', 'its own settings', jsonArgument)
    .option('--json', 'print JSON')
    .action(create);

  tenant
    .command('list')
    .description('list the active and suspended tenants')
    .option('--search <text>', 'only those with this in their slug, name or domains')
    .addOption(new Option('--status <status>', 'list those with this status instead').choices([...STATUSES, 'all']))
    .option('--json', 'print JSON')
    .action(list);

  tenant
    .command('show <slug>')
    .description('show all that is known of a tenant')
    .option('--json', 'print JSON')
    .action(show);

  addImportCommand(tenant);
  addSettingsCommand(tenant);
  addLifecycleCommands(tenant);
  addTransferCommands(tenant);
  addQueryCommand(tenant);
}

function create(slug: string, options: Omit<TenantInput, 'slug'> & JsonOption): Promise<void> {
  return withFleet(async (fleet) => {
    const { tenant, apiKey } = await registerTenant(fleet, { ...options, slug });
    const summary = tenantSummary(fleet, tenant);
    const facts = table([
      ['URL', summary.url],
      ['Database', `${tenant.location} (${tenant.owned ? 'created' : 'adopted'})`],
      ['API key', apiKey],
    ]);
    report(
      options,
      { tenant: summary, apiKey },
      `Registered ${slug}. Keep its API key now: it is not shown again.\n\n${facts}`,
    );
  });
}

function list({ search, status, ...options }: { search?: string; status?: string } & JsonOption): Promise<void> {
  const names = status === undefined ? ['active', 'suspended'] : status === 'all' ? STATUSES : [status];
  const statuses = names.map((name) => name.toUpperCase() as TenantStatus);
  return withFleet(async (fleet) => {
    const tenants: TenantEntry[] = [];
    for await (const tenant of fleet.catalog.tenants.all({ statuses, search })) tenants.push(tenant);
    tenants.sort((a, b) => (a.slug < b.slug ? -1 : 1));
    const rows = tenants.map(({ slug, name, status, version, location }) => ({
      slug,
      name,
      status,
      version,
      location,
    }));
    const none =
      (search ?? status) ? 'No tenant matches.' : 'There are no tenants. Add one with `rowhouse tenant create SLUG`.';
    report(
      options,
      tenants.map((tenant) => tenantSummary(fleet, tenant)),
      table(rows) || none,
    );
  });
}

function show(slug: string, options: JsonOption): Promise<void> {
  return withFleet(async (fleet) => {
    const tenant = await findTenant(fleet, slug);
    const summary = tenantSummary(fleet, tenant);
    const parent = (await fleet.catalog.tenants.ancestorsOf(tenant)).at(-1)?.slug ?? null;
    const { settings } = await fleet.catalog.settingsOf(tenant);
    const domains = await fleet.catalog.domains.list(tenant.id);
    const apiKeys = await fleet.catalog.apiKeys.list(tenant.id);
    const sizeBytes = await new SizeGauge(fleet).sizeOf(tenant);

    const text = table([
      ['Slug', summary.slug],
      ['Name', summary.name],
      ['Id', summary.id],
      ['Status', summary.status],
      ['URL', summary.url],
      ['Domains', domains.join(', ') || null],
      ['Database', `${tenant.location} (${tenant.owned ? 'created by Rowhouse' : 'adopted'})`],
      ['Size', sizeBytes === null ? 'unknown: the database cannot be reached' : `${(sizeBytes / 1e6).toFixed(2)} MB`],
      ['Version', summary.version],
      ['Active keys', apiKeys.filter((key) => key.status === 'ACTIVE').length],
      ['Parent', parent],
      ['Settings', JSON.stringify(settings)],
      ['Created', summary.createdAt],
    ]);
    report(options, { ...summary, sizeBytes, domains, apiKeys, parent, settings, ownSettings: tenant.settings }, text);
  });
}
