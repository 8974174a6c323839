import { providerOf } from '../../database/connection-string.js';
import type { Placement } from '../../database/session.js';
import { loadTables } from '../../database/transfer/load-tables.js';
import type { DatabaseLayout, BulkTables } from '../../database/transfer/tables.js';
import { messageOf, RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Fleet } from '../fleet.js';
import { aheadOf } from '../migrations/migration-history.js';
import { migrationsFor } from '../migrations/migrations-for.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { readBackupRows } from './read-backup.js';
import type { Snapshot } from './snapshot.js';
import { withTables } from './with-tables.js';

type Version = Pick<DatabaseLayout, 'provider' | 'migrations'>;

/**
 * The migrations that give a new database at `targetUrl` the same tables as the source of a copy, so that the source's
 * rows fit. It throws if the app has no such migrations.
 */
export function migrationsToMatch(fleet: Fleet, source: Version, targetUrl: string): readonly Migration[] {
  const targets = migrationsFor(fleet, targetUrl);
  const sources = fleet.project.providers.get(source.provider)?.migrations;
  const [newer] = aheadOf(source.migrations, sources ?? targets);
  if (newer !== undefined) {
    throw cannotCopy(
      `The data has had the migration ${newer}, which this app does not have. Use the release that has it.`,
    );
  }
  const applied = ({ name }: Migration) => source.migrations.includes(name);
  if (source.provider === providerOf(targetUrl)) return targets.filter(applied);

  // The copy goes to another engine, which has its own list of migrations. The two lists are known to give the same
  // tables only when both are fully applied, or up to a migration that has the same name in both.
  if (sources?.every(applied)) return targets;
  const version = source.migrations.at(-1);
  const shared = targets.findIndex(({ name }) => name === version);
  if (shared !== -1) return targets.slice(0, shared + 1);
  throw cannotCopy(
    `The data is at the migration ${version ?? '(none)'}, which has no namesake for ${providerOf(targetUrl)}. ` +
      `Bring it up to date on ${source.provider} first, and then move it.`,
  );
}

/** Applies `migrations` to a copy that serves nobody yet. Returns its version. */
export function migrateCopy(fleet: Fleet, copy: Placement, migrations: readonly Migration[]): Promise<string | null> {
  return withOwnDatabase(fleet, copy, async (db) => {
    const failed = (await db.migrate(migrations)).find(({ outcome }) => outcome === 'failed');
    if (failed) throw cannotCopy(`The migration ${failed.name} failed on the new database: ${failed.error ?? ''}`);
    return (await db.appliedMigrations()).at(-1)?.name ?? null;
  });
}

/**
 * Fills a new database from a snapshot: migrates it to the snapshot's version, loads the rows, and verifies them.
 * `beforeCommit` runs just before the rows are committed, and can throw to prevent that.
 */
export async function fillCopy(
  fleet: Fleet,
  run: RunRecorder,
  { file, header, rows }: Snapshot,
  copy: Placement,
  beforeCommit?: () => Promise<void>,
): Promise<{ version: string | null; warnings: string[] }> {
  const migrations = migrationsToMatch(fleet, header, copy.databaseUrl);
  const version = await migrateCopy(fleet, copy, migrations);
  if (version !== (migrations.at(-1)?.name ?? null)) {
    throw cannotCopy('An earlier attempt left the new database at a later version. Empty it, or name another.');
  }

  const load = (tables: BulkTables) =>
    loadTables(tables, header, readBackupRows(file, header), {
      onProgress: (step, done) => run.checkpoint(step, done, rows),
      beforeCommit,
    }).catch((cause: unknown) => {
      if (cause instanceof RowhouseError || cause === run.signal.reason) throw cause;
      throw new RowhouseError('CONFLICT', `The data cannot be copied unchanged: ${messageOf(cause)}.`, { cause });
    });
  const warnings = await withOwnDatabase(fleet, copy, (db) => withTables(fleet, db, copy.databaseUrl, load));
  return { version, warnings };
}

/**
 * Ends every user's session and token in a copy. Otherwise one that was revoked after the snapshot was taken would work
 * again.
 */
export function signEveryoneOut(fleet: Fleet, copy: Placement): Promise<void> {
  return withOwnDatabase(fleet, copy, (db) =>
    db.script('DELETE FROM _rowhouse_sessions; DELETE FROM _rowhouse_revocations; DELETE FROM _rowhouse_token_epoch'),
  );
}

function cannotCopy(message: string): RowhouseError {
  return new RowhouseError('CONFLICT', message);
}
