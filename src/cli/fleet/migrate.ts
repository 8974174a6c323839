import { Option, type Command } from 'commander';
import { deployMigrations } from '../../fleet/migrations/deploy-migrations.js';
import { migrationStatus, type MigrationStatus } from '../../fleet/migrations/migration-status.js';
import { resolveMigration } from '../../fleet/migrations/resolve-migration.js';
import type { Progress } from '../../fleet/runs/run.js';
import { nonNegativeInteger, positiveInteger } from '../arguments.js';
import { followRun } from '../follow-run.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, table, type JsonOption } from '../output.js';
import { tenantOption, type TenantOption } from '../tenant-option.js';
import { withFleet } from '../with-fleet.js';
import { describeRunResult } from './describe-run-result.js';
import { addMigrateNewCommand } from './migrate-new.js';

interface DeployOptions extends TenantOption, JsonOption {
  readonly canary: number;
  readonly concurrency: number;
  readonly rehearse?: boolean;
}

export function addMigrateCommands(program: Command): void {
  const migrate = program.command('migrate').description('write migrations, and apply them over the fleet');
  const command = jsonCommandsOf(migrate);

  command('status', "show each tenant's version, failures and edited migrations")
    .addOption(tenantOption())
    .option('--check', 'exit with 1 unless every tenant has all the migrations, unedited')
    .action(status);

  command('deploy', 'apply the pending migrations to every active and suspended tenant; it is safe to run again')
    .option('--canary <n>', 'how many tenants go first; if one of them fails, the run stops', nonNegativeInteger, 1)
    .option('--concurrency <n>', 'how many tenants at once', positiveInteger, 8)
    .option('--rehearse', "try them on every tenant's data, and change nothing")
    .addOption(tenantOption())
    .action(deploy);

  command('resolve <migration>', 'record what you did by hand about a migration that failed half way')
    .requiredOption('--tenant <slug>', 'the tenant in which it failed')
    .addOption(new Option('--applied', 'you have finished it').conflicts('rolledBack'))
    .option('--rolled-back', 'you have undone it, and the next deploy may try it again')
    .action(resolve);

  addMigrateNewCommand(migrate);
}

async function status(options: TenantOption & JsonOption & { check?: boolean }): Promise<void> {
  const tenants = await withFleet((fleet) => migrationStatus(fleet, options.tenant));
  const rows = tenants.map(({ slug, state, version, pending }) => ({ slug, state, version, pending: pending.length }));
  const edited = new Set(tenants.flatMap((tenant) => tenant.edited));
  const notes = [
    ...tenants.flatMap(failureOf),
    ...[...edited].map((name) => `${name} was edited after it was applied. It is not applied again.`),
  ];
  report(options, tenants, [table(rows) || 'There are no tenants.', notes.join('\n')].join('\n\n').trim());
  const settled = tenants.every(({ state }) => state === 'CURRENT' || state === 'AHEAD') && edited.size === 0;
  if (options.check && !settled) process.exitCode = 1;
}

function failureOf({ slug, failedMigration, error, unresolved }: MigrationStatus): string[] {
  if (error === null) return [];
  if (failedMigration === null) return [`${slug}: ${error}`];
  const command = `rowhouse migrate resolve ${failedMigration} --tenant ${slug}`;
  const remedy = `  It is half applied. Finish or undo it by hand, then run \`${command}\` with --applied or --rolled-back.`;
  return [`${slug}: ${failedMigration} failed: ${error}`, ...(unresolved ? [remedy] : [])];
}

async function deploy({ tenant: slugs, ...options }: DeployOptions): Promise<void> {
  function onProgress({ done, total, result }: Progress): void {
    if (options.json || !result || result.outcome === 'UP_TO_DATE' || result.outcome === 'SKIPPED') return;
    report({}, undefined, `[${done}/${total ?? '?'}] ${describeRunResult(result)}`);
  }
  const deployed = await followRun((fleet, run) => deployMigrations(fleet, { ...options, slugs }, run), onProgress);
  const failed = deployed.results.filter(({ outcome }) => outcome === 'FAILED').map(({ slug }) => slug);
  report(options, deployed, failed.length > 0 ? `${deployed.message}\nFailed: ${failed.join(', ')}` : deployed.message);
  if (deployed.status !== 'SUCCEEDED') process.exitCode = 1;
}

async function resolve(
  migration: string,
  options: { tenant: string; applied?: boolean; rolledBack?: boolean } & JsonOption,
  self: Command,
): Promise<void> {
  if (!options.applied && !options.rolledBack) self.error('error: give --applied or --rolled-back');
  const as = options.applied ? 'applied' : 'rolled-back';
  const resolved = await withFleet((fleet) => resolveMigration(fleet, { slug: options.tenant, migration, as }));
  const next = resolved.pending.length > 0 ? ' Now run `rowhouse migrate deploy`.' : '';
  report(options, resolved, `${migration} is recorded as ${as.replace('-', ' ')} in ${resolved.slug}.${next}`);
}
