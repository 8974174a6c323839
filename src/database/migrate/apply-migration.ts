import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Connection, Segment, MaintenanceCommands } from '../engines/driver.js';
import { HistoryEntry, type MigrationProgress } from './history.js';
import { isTransactional, reasonOf, unresolvedStep, type MigrationStep } from './steps.js';

const EMPTY: Segment = { statements: [], transactional: true };

/** The migration was interrupted, and its file has changed since, so its remaining segments are not known. */
class EditedMigration extends Error {}

/**
 * Applies one migration, and returns how that went. It does not throw if the migration fails.
 *
 * The engine divides the migration into segments, and most have only one. Each segment's transaction first reads the
 * migration's row in the history, and commits the segment together with the update of that row. So neither a crash nor
 * a second process that is deploying can apply a segment twice. The exception is a segment that cannot run in a
 * transaction: it is recorded afterwards, and so is run again if the process crashes in between.
 */
export async function applyMigration(connection: Connection, migration: Migration): Promise<MigrationStep> {
  const commands = connection.maintenance();
  const entry = new HistoryEntry(connection, migration);
  const { name } = migration;
  const started = performance.now();
  let transactional = true;
  const timed = () => ({ name, transactional, milliseconds: performance.now() - started });

  /** Reads the migration's row, and throws if the migration cannot be carried on from there. */
  async function readProgress(): Promise<MigrationProgress | undefined> {
    const progress = await entry.read();
    if (progress?.error !== undefined) throw new Error(progress.error);
    if (!progress || progress.finished || migration.matches(progress.checksum)) return progress;
    throw new EditedMigration(
      'It was interrupted, and its file has changed since. Restore the file, or use `rowhouse migrate resolve`.',
    );
  }

  try {
    const plan = await commands.plan(migration.sql);
    transactional = isTransactional(plan);
    const { preparation } = plan;
    if (preparation.length > 0) {
      await commands.transaction(preparation, true, async () => {
        if (!(await readProgress())?.finished) await commands.run({ statements: preparation, transactional: true });
      });
    }
    const segments = plan.segments.length > 0 ? plan.segments : [EMPTY];
    let [applied, begun] = [false, false];
    for (const [index, segment] of segments.entries()) {
      const position = { index, last: index === segments.length - 1, begun };
      applied = await applySegment({ commands, entry, readProgress }, segment, position);
      begun ||= applied;
    }
    return { ...timed(), outcome: applied ? 'applied' : 'skipped' };
  } catch (error) {
    const reason = reasonOf(error);
    // A changed file or an outage does not show that the migration's statements are wrong. Such an error is not
    // recorded in the history, so that a later deploy can resume the migration.
    const resumable =
      error instanceof EditedMigration || (error instanceof RowhouseError && error.code === 'TENANT_UNAVAILABLE');
    const halfWay = !resumable && (await recordFailure(commands, entry, reason).catch(() => false));
    if (!halfWay) return { ...timed(), outcome: 'failed', error: reason };
    return { ...unresolvedStep({ name, error: reason }), milliseconds: timed().milliseconds };
  }
}

interface MigrationInProgress {
  readonly commands: MaintenanceCommands;
  readonly entry: HistoryEntry;
  readonly readProgress: () => Promise<MigrationProgress | undefined>;
}

interface SegmentPosition {
  readonly index: number;
  readonly last: boolean;
  /** Whether this call has applied an earlier segment. If not, an unfinished row was left by an interrupted deploy. */
  readonly begun: boolean;
}

/** Applies one segment and records it. Resolves to false if it had been applied already. */
async function applySegment(
  { commands, entry, readProgress }: MigrationInProgress,
  segment: Segment,
  { index, last, begun }: SegmentPosition,
) {
  const record = () => (last ? entry.finish() : entry.advance(index + 1));
  // The transaction yields a boolean if it has settled the matter, or an object if the segment must run outside it.
  const outcome = await commands.transaction(segment.transactional ? segment.statements : [], true, async () => {
    const progress = await readProgress();
    if (progress?.finished) return false;
    // This segment is recorded already. If it is the last, the row still has to be finished: Prisma Migrate counts its
    // step and finishes the row separately, and may have been stopped in between.
    if (progress && progress.steps > index) return last && record().then(() => true);
    // The row is written first, so that a fenced database, which refuses all writes, fails before any work is done.
    if (!progress) await entry.start();
    if (!segment.transactional) return { resumed: progress !== undefined && !begun };
    await commands.run(segment);
    await record();
    return true;
  });
  if (typeof outcome === 'boolean') return outcome;
  await commands.run(segment, outcome.resumed);
  await commands.transaction([], true, record);
  return true;
}

/**
 * Writes the error into the migration's unfinished row, and resolves to whether there was one. A migration that was
 * rolled back whole has left no row and needs none, since the next deploy can simply try it again.
 */
function recordFailure(commands: MaintenanceCommands, entry: HistoryEntry, reason: string): Promise<boolean> {
  return commands.transaction([], true, async () => {
    const progress = await entry.read();
    if (!progress || progress.finished) return false;
    if (progress.error === undefined) await entry.fail(reason);
    return true;
  });
}
