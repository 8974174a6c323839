import { badInput } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { placeBeside, placeOn } from '../../database/connection-string.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import type { Fleet } from '../fleet.js';
import { recordRun } from '../runs/record-run.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import type { RunOptions } from '../runs/run.js';
import { checkDatabaseUrl, locateDatabase } from '../servers/database-url.js';
import { placementServers } from '../servers/servers.js';
import { callHook } from '../tenants/call-hook.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { fillCopy, migrateCopy, migrationsToMatch } from './build-copy.js';
import { type TransferReport, chooseTarget, Cutover, type CutoverTarget } from './cutover.js';
import { formatRowCount } from './format-row-count.js';
import { takeSnapshot, withScratchFile } from './snapshot.js';
import { withTransferableTenant } from './transferable-tenant.js';

export interface MoveInput {
  readonly slug: string;
  /** A database that does not exist yet, or is empty. */
  readonly databaseUrl?: string | null | undefined;
  /** In place of `databaseUrl`: the name of a registered server. */
  readonly server?: string | null | undefined;
}

/**
 * Moves a live tenant to another database, on any engine, as a run. Reads are served throughout. Writes are refused
 * from just before the rows are copied until the tenant is switched to the new database. The old one is kept.
 */
export async function moveTenant(fleet: Fleet, input: MoveInput, options: RunOptions = {}) {
  const report = await withTransferableTenant(fleet, input.slug, async (tenant) => {
    const databaseUrl = await destinationOf(fleet, tenant, input);
    const arrived = locateDatabase(fleet, databaseUrl).location === tenant.location;
    const target = arrived ? undefined : await chooseTarget(fleet, tenant, databaseUrl);
    return recordRun<TransferReport>(fleet, { kind: 'MOVE', tenant }, options, async (run) => {
      if (target) return move(fleet, run, tenant, target);
      // The tenant is there already. That counts as success, so a move that was killed just after it switched the
      // tenant can simply be run again.
      return {
        tenant,
        rows: 0,
        kept: null,
        message: `"${tenant.slug}" is at ${tenant.location} already.`,
        warnings: [],
      };
    });
  });
  if (report.kept !== null) await callHook(fleet, 'moved', report.tenant);
  return report;
}

async function move(
  fleet: Fleet,
  run: RunRecorder,
  source: TenantEntry,
  target: CutoverTarget,
): Promise<TransferReport> {
  const cutover = new Cutover(fleet, run, source, target);
  let [rows, warnings] = [0, [] as string[]];

  const tenant = await cutover.carryOut(async () => {
    // The target's tables are created before the source is fenced (made read-only), so that writes are refused for less
    // time.
    await migrateCopy(fleet, target, migrationsToMatch(fleet, await versionOf(fleet, source), target.databaseUrl));
    await cutover.fence();
    return withScratchFile(fleet, async (file) => {
      const snapshot = await takeSnapshot(fleet, run, source, file);
      const filled = await fillCopy(fleet, run, snapshot, target, () => cutover.check());
      [rows, warnings] = [snapshot.rows, filled.warnings];
      return { version: filled.version, action: 'tenant.moved', details: { rows } };
    });
  });

  run.report({ step: 'finish', done: rows, total: rows });
  const message = `Moved "${tenant.slug}" (${formatRowCount(rows)}) to ${tenant.location}. The old database is kept, read-only, at ${source.location}.`;
  return { tenant, rows, kept: source.location, message, warnings };
}

function versionOf(fleet: Fleet, tenant: TenantEntry) {
  return withOwnDatabase(fleet, tenant, async (db) => {
    const applied = await db.appliedMigrations();
    const unfinished = applied.find(({ finished }) => !finished);
    if (!unfinished) return { provider: db.provider, migrations: applied.map(({ name }) => name) };
    throw new RowhouseError(
      'CONFLICT',
      `The migration ${unfinished.name} is half applied. Finish or resolve it first.`,
    );
  });
}

/** The connection string to move to. If the tenant is on the named server already, that is its present one. */
async function destinationOf(fleet: Fleet, tenant: TenantEntry, { databaseUrl, server }: MoveInput): Promise<string> {
  if (typeof databaseUrl === typeof server || (typeof databaseUrl !== 'string' && typeof server !== 'string')) {
    throw badInput('databaseUrl', 'Name either a connection string or a server to move to.');
  }
  if (typeof databaseUrl === 'string') return checkDatabaseUrl(fleet, databaseUrl);

  const servers = await placementServers(fleet);
  const found = servers.find(({ name }) => name === server);
  if (!found) {
    const near = suggest(
      server ?? '',
      servers.map(({ name }) => name),
    );
    throw badInput('server', `There is no server ${JSON.stringify(server)}.${near}`);
  }
  const url = placeBeside(placeOn(found.databaseUrl, tenant.id), tenant.id);
  const there = locateDatabase(fleet, url);
  return there.server === tenant.server && there.placement === tenant.placement
    ? tenant.databaseUrl
    : checkDatabaseUrl(fleet, url);
}
