import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { migrationsFor } from '../migrations/migrations-for.js';
import { recordRun } from '../runs/record-run.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import type { RunOptions } from '../runs/run.js';
import { locateDatabase, refuseTakenDatabase } from '../servers/database-url.js';
import { callHook } from '../tenants/call-hook.js';
import { findTenant, checkRegistered } from '../tenants/find-tenant.js';
import { slugTaken } from '../tenants/lifecycle.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { checkTenantInput, provisionTenant, type TenantInput } from '../tenants/provision-tenant.js';
import { withTenantLock } from '../tenants/tenant-lock.js';
import { fillCopy, migrateCopy, signEveryoneOut } from './build-copy.js';
import { checkTarget } from './check-target.js';
import { formatRowCount } from './format-row-count.js';
import { takeSnapshot, withScratchFile } from './snapshot.js';

export type CloneInput = Pick<TenantInput, 'slug' | 'name' | 'databaseUrl'>;

/**
 * Makes a new tenant from a snapshot of another. It has the source's data, users, parent and settings, and none of its
 * keys, passwords, sessions, domains or OpenID Connect issuer.
 */
export async function cloneTenant(fleet: Fleet, sourceSlug: string, given: CloneInput, options: RunOptions = {}) {
  const source = checkRegistered(await findTenant(fleet, sourceSlug));
  await checkInput(fleet, given);
  const parent = source.parentId === null ? undefined : await fleet.catalog.tenants.byId(source.parentId);
  const settings = Object.fromEntries(Object.entries(source.settings).filter(([name]) => name !== 'oidc'));
  const input = { ...given, parent: parent?.slug, settings };

  const report = await recordRun(fleet, { kind: 'CLONE', tenant: source }, options, async (run) => {
    let copied = { rows: 0, warnings: [] as string[] };
    const fill = async (clone: TenantEntry) => (copied = await copy(fleet, run, source, clone));
    const note = { action: 'tenant.cloned', details: { run: run.id, source: source.slug } };
    const registered = await provisionTenant(fleet, input, fill, note);
    if ((await fleet.catalog.settingsOf(registered.tenant)).settings.oidc) {
      copied.warnings.push('The clone inherits an OpenID Connect issuer, whose tokens it will accept.');
    }
    return {
      ...registered,
      ...copied,
      message: `Cloned "${source.slug}" (${formatRowCount(copied.rows)}) as "${given.slug}".`,
    };
  });
  await callHook(fleet, 'cloned', report.tenant);
  return report;
}

/** Finds the faults that can be found before a run is recorded or a database is marked. */
async function checkInput(fleet: Fleet, input: CloneInput): Promise<void> {
  const { databaseUrl } = checkTenantInput(fleet, input);
  const rival = await fleet.catalog.tenants.bySlug(input.slug);
  if (rival && rival.status !== 'PROVISIONING') throw slugTaken(rival, 'slug');
  // An unfinished registration of this slug may have left data in the database. `provisionTenant` undoes that
  // registration first, so the database is checked only afterwards, in `copy`.
  if (rival || databaseUrl === undefined) return;
  await refuseTakenDatabase(fleet.catalog.tenants, locateDatabase(fleet, databaseUrl).location);
  await checkTarget(fleet, { id: '', databaseUrl });
}

/**
 * Fills the clone's database from a snapshot of the source, removes the credentials, and migrates it to the latest
 * version.
 */
async function copy(fleet: Fleet, run: RunRecorder, source: TenantEntry, clone: TenantEntry) {
  if (!clone.owned) await checkTarget(fleet, clone, { marked: true });
  const copied = await withScratchFile(fleet, async (file) => {
    const snapshot = await withTenantLock(fleet, source, (current) => takeSnapshot(fleet, run, current, file));
    return { rows: snapshot.rows, warnings: (await fillCopy(fleet, run, snapshot, clone)).warnings };
  });
  await signEveryoneOut(fleet, clone);
  // Users lose their passwords but are not deleted, since the app's rows may refer to their ids.
  await withOwnDatabase(fleet, clone, (db) =>
    db.script(
      'UPDATE _rowhouse_users SET password_hash = NULL, signed_in_at = NULL; DELETE FROM _rowhouse_idempotency',
    ),
  );
  run.checkpoint('migrate');
  await fleet.catalog.tenants.noteVersion(
    clone.id,
    await migrateCopy(fleet, clone, migrationsFor(fleet, clone.databaseUrl)),
  );
  return copied;
}
