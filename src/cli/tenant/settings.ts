import { Option, type Command } from 'commander';
import { describeProblems } from '../../catalog/settings/tenant-settings.js';
import { setParent, updateSettings } from '../../fleet/tenants/configure-tenant.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { jsonArgument } from '../arguments.js';
import { report, warn, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

interface SettingsOptions extends JsonOption {
  readonly set?: unknown;
  readonly replace?: unknown;
  /** `false` is `--no-parent`. */
  readonly parent?: string | false;
}

export function addSettingsCommand(tenant: Command): void {
  tenant
    .command('settings <slug>')
    .description("show or change a tenant's settings")
    .option('--set <json>', 'merge these into its own settings; null removes one', jsonArgument)
    .addOption(
      new Option('--replace <json>', 'put these in place of its own settings').argParser(jsonArgument).conflicts('set'),
    )
    .option('--parent <slug>', 'inherit from this tenant')
    .option('--no-parent', "inherit from the app's defaults alone")
    .option('--json', 'print JSON')
    .action(configure);
}

function configure(slug: string, options: SettingsOptions): Promise<void> {
  return withFleet(async (fleet) => {
    if (options.parent !== undefined) await setParent(fleet, slug, options.parent === false ? null : options.parent);
    if (options.set !== undefined) await updateSettings(fleet, slug, options.set);
    if (options.replace !== undefined) await updateSettings(fleet, slug, options.replace, { replace: true });

    const tenant = await findTenant(fleet, slug);
    const parent = (await fleet.catalog.tenants.ancestorsOf(tenant)).at(-1)?.slug ?? null;
    const { settings, problems } = await fleet.catalog.settingsOf(tenant);
    if (problems.length > 0) warn(`warning: the settings do not fit the app's schema. ${describeProblems(problems)}`);
    const text = `Parent: ${parent ?? 'none'}\nIts own: ${JSON.stringify(tenant.settings)}\nIn effect: ${JSON.stringify(settings, null, 2)}`;
    report(options, { parent, ownSettings: tenant.settings, settings, settingProblems: problems }, text);
  });
}
