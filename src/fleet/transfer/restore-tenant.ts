import type { FileHandle } from 'node:fs/promises';
import { badInput } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { placeBeside } from '../../database/connection-string.js';
import { TENANT_FORMAT } from '../../database/maintenance/marker.js';
import type { Fleet } from '../fleet.js';
import { migrationsFor } from '../migrations/migrations-for.js';
import { describeFailure } from '../runs/describe-failure.js';
import { recordRun } from '../runs/record-run.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import type { RunOptions } from '../runs/run.js';
import { checkDatabaseUrl } from '../servers/database-url.js';
import { callHook } from '../tenants/call-hook.js';
import { withBackupFile, type BackupFile } from './backup-files.js';
import type { BackupHeader } from './backup-format.js';
import { fillCopy, migrateCopy, migrationsToMatch, signEveryoneOut } from './build-copy.js';
import { chooseTarget, Cutover, type CutoverTarget, type TransferReport } from './cutover.js';
import { formatRowCount } from './format-row-count.js';
import { checkBackup, readBackupHeader } from './read-backup.js';
import { withTransferableTenant } from './transferable-tenant.js';

export interface RestoreInput {
  readonly slug: string;
  readonly backup: BackupFile;
  /** Where to build the new database. The default is beside the present one. */
  readonly databaseUrl?: string | null | undefined;
  /** Allows a backup that was taken of another tenant. */
  readonly otherTenant?: boolean | null | undefined;
}

/**
 * Builds a new database from a backup and switches the tenant to it, as a run. The tenant is served from its old
 * database meanwhile, and that one is kept afterwards.
 */
export async function restoreTenant(fleet: Fleet, input: RestoreInput, options: RunOptions = {}) {
  const report = await withTransferableTenant(fleet, input.slug, (tenant) =>
    withBackupFile(input.backup, async (file) => {
      const header = await readBackupHeader(file);
      checkOrigin(header, tenant, input);
      const given = input.databaseUrl ?? undefined;
      const url = given === undefined ? placeBeside(tenant.databaseUrl, tenant.id) : checkDatabaseUrl(fleet, given);
      // Called only as a check, so that a backup that does not fit the app's migrations is refused before a run begins.
      migrationsToMatch(fleet, header, url);
      const target = await chooseTarget(fleet, tenant, url);
      return recordRun(fleet, { kind: 'RESTORE', tenant }, options, (run) => restore(fleet, run, file, tenant, target));
    }),
  );
  await callHook(fleet, 'restored', report.tenant);
  return report;
}

async function restore(
  fleet: Fleet,
  run: RunRecorder,
  file: FileHandle,
  old: TenantEntry,
  target: CutoverTarget,
): Promise<TransferReport> {
  run.checkpoint('check');
  const { header, rows } = await checkBackup(file, (count) => run.checkpoint('check', count));
  const cutover = new Cutover(fleet, run, old, target);
  const warnings: string[] = [];

  const tenant = await cutover.carryOut(async () => {
    warnings.push(...(await fillCopy(fleet, run, { file, header, rows }, target, () => cutover.check())).warnings);
    await signEveryoneOut(fleet, target);
    run.checkpoint('migrate');
    const version = await migrateCopy(fleet, target, migrationsFor(fleet, target.databaseUrl));
    // Fencing makes the old database read-only. That fails if it is lost or damaged, which is the usual reason for a
    // restore, so a failure is only a warning.
    await cutover.fence().catch((error: unknown) => {
      run.signal.throwIfAborted();
      warnings.push(`The old database could not be made read-only. ${describeFailure(fleet, error)}`);
    });
    return {
      version,
      action: 'tenant.restored',
      details: { rows, backupOf: header.tenant.slug, takenAt: header.createdAt },
    };
  });

  run.report({ step: 'finish', done: rows, total: rows });
  const message =
    `Restored "${tenant.slug}" (${formatRowCount(rows)}) as it was at ${header.createdAt}, and signed its users out. ` +
    `Writes made since then are only in the old database, which is kept at ${old.location}.`;
  return { tenant, rows, kept: old.location, message, warnings };
}

/** Refuses a backup from a newer Rowhouse, and one of another tenant unless the caller has allowed that. */
function checkOrigin(
  { tenant: origin, tenantFormat }: BackupHeader,
  tenant: TenantEntry,
  { otherTenant }: RestoreInput,
): void {
  if (tenantFormat > TENANT_FORMAT)
    throw badInput('backup', 'The backup was made by a newer Rowhouse. Upgrade Rowhouse.');
  // A matching slug is enough, so that a fleet can be rebuilt on a new catalog, where every tenant has a new id.
  if (otherTenant || origin.id === tenant.id || origin.slug === tenant.slug) return;
  throw badInput(
    'backup',
    `The backup is of ${JSON.stringify(origin.slug)}, not "${tenant.slug}". To give "${tenant.slug}" that tenant's data ` +
      'and users, say so with --other-tenant (in the admin API, otherTenant).',
  );
}
