import { Option, type Command } from 'commander';
import type { Fleet } from '../../fleet/fleet.js';
import type { RunOptions } from '../../fleet/runs/run.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { fileAt } from '../../fleet/transfer/backup-files.js';
import { backupTenant } from '../../fleet/transfer/backup-tenant.js';
import { cloneTenant } from '../../fleet/transfer/clone-tenant.js';
import type { TransferReport } from '../../fleet/transfer/cutover.js';
import { discardKept, keptDatabases } from '../../fleet/transfer/kept-databases.js';
import { moveTenant } from '../../fleet/transfer/move-tenant.js';
import { recoverTenant } from '../../fleet/transfer/recover-tenant.js';
import { restoreTenant } from '../../fleet/transfer/restore-tenant.js';
import { followRun } from '../follow-run.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, table, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';
import { tenantSummary } from './tenant-summary.js';

type PlacingOptions = { readonly databaseUrl?: string } & JsonOption;

export function addTransferCommands(group: Command): void {
  const command = jsonCommandsOf(group);

  command('backup <slug> [file]', "write a live tenant's data to one file (default: in the data folder's backups)")
    .option('--from <location>', 'back up a kept database in place of the one that serves')
    .action(async (slug: string, name: string | undefined, options: { from?: string } & JsonOption) => {
      const input = { slug, from: options.from, file: name === undefined ? undefined : fileAt(name) };
      const written = await followRun((fleet, run) => backupTenant(fleet, input, run));
      report(options, written, written.message);
    });

  command('restore <slug> <file>', 'build a new database from a backup, and switch the tenant to it')
    .option('--database-url <url>', 'where to build it (default: beside the present one)')
    .option('--other-tenant', 'allow a backup that was taken of another tenant')
    .action((slug: string, name: string, options: { otherTenant?: boolean } & PlacingOptions) =>
      transfer(options, (fleet, run) => restoreTenant(fleet, { ...options, slug, backup: fileAt(name) }, run)),
    );

  command('clone <slug> <new-slug>', "make a new tenant with this one's data, and none of its credentials")
    .option('--name <name>', 'what people call it (default: the slug)')
    .option('--database-url <url>', 'a new or empty database for it')
    .action(async (source: string, slug: string, options: { name?: string } & PlacingOptions) => {
      const cloned = await followRun(async (fleet, run) => {
        const { tenant, ...rest } = await cloneTenant(fleet, source, { ...options, slug }, run);
        return { tenant: tenantSummary(fleet, tenant), ...rest };
      });
      const facts = table([
        ['URL', cloned.tenant.url],
        ['API key', cloned.apiKey],
      ]);
      report(options, cloned, `${cloned.message} Keep its API key now: it is not shown again.\n\n${facts}`);
    });

  command('move <slug>', 'move a live tenant to another placement; it is safe to run again')
    .option('--database-url <url>', 'a new or empty database')
    .addOption(new Option('--server <name>', 'a registered server').conflicts('databaseUrl'))
    .action((slug: string, options: { server?: string } & PlacingOptions, self: Command) => {
      if ((options.databaseUrl ?? options.server) === undefined) self.error('error: give --database-url or --server');
      return transfer(options, (fleet, run) => moveTenant(fleet, { ...options, slug }, run));
    });

  command('recover <slug>', 'give up a move or a restore that was killed, and take writes again').action(
    (slug: string, options: JsonOption) =>
      withFleet(async (fleet) => {
        const tenant = await recoverTenant(fleet, slug);
        report(options, tenantSummary(fleet, tenant), `${slug} takes writes at ${tenant.location}.`);
      }),
  );

  command('kept <slug>', 'list the databases that moves and restores have left behind').action(
    async (slug: string, options: JsonOption) => {
      const kept = await withFleet(async (fleet) => keptDatabases(fleet, await findTenant(fleet, slug)));
      report(options, kept, table(kept.map((database) => ({ ...database }))) || `${slug} has no kept database.`);
    },
  );

  command('discard <slug> <location>', 'drop a kept database, or hand it back if Rowhouse did not create it')
    .requiredOption('--yes', 'confirm it')
    .action(async (slug: string, location: string, options: JsonOption) => {
      const { owned } = await withFleet((fleet) => discardKept(fleet, slug, location));
      report(
        options,
        { location, dropped: owned },
        `${location} is ${owned ? 'dropped' : 'handed back, with its data'}.`,
      );
    });
}

/** Runs a restore or a move, shows its progress, and prints its outcome. */
async function transfer(
  options: JsonOption,
  operation: (fleet: Fleet, run: RunOptions) => Promise<TransferReport>,
): Promise<void> {
  const done = await followRun(async (fleet, run) => {
    const { tenant, ...rest } = await operation(fleet, run);
    return { tenant: tenantSummary(fleet, tenant), ...rest };
  });
  report(options, done, done.message);
}
