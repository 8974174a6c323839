import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Connection, Segment, MaintenanceCommands } from '../engines/driver.js';
import { HistoryEntry, type MigrationProgress } from './history.js';
import { isTransactional, reasonOf, unresolvedStep, type MigrationStep } from './steps.js';

const EMPTY: Segment = { statements: [], transactional: true };

class Edited extends Error {}

/**
 * Applies one migration. A segment commits together with the record of it, and looks at that record first, so neither
 * a crash nor a second runner applies it twice. One that cannot be in a transaction is run again after a crash.
 */
export async function applyMigration(connection: Connection, migration: Migration): Promise<MigrationStep> {
  const upkeep = connection.maintenance();
  const entry = new HistoryEntry(connection, migration);
  const { name } = migration;
  const started = performance.now();
  let transactional = true;
  const timed = () => ({ name, transactional, milliseconds: performance.now() - started });

  async function read(): Promise<MigrationProgress | undefined> {
    const progress = await entry.read();
    if (progress?.error !== undefined) throw new Error(progress.error);
    if (!progress || progress.finished || migration.matches(progress.checksum)) return progress;
    throw new Edited(
      'It was interrupted, and its file has changed since. Restore the file, or use `rowhouse migrate resolve`.',
    );
  }

  try {
    const plan = await upkeep.plan(migration.sql);
    transactional = isTransactional(plan);
    const { preparation } = plan;
    if (preparation.length > 0) {
      await upkeep.transaction(preparation, true, async () => {
        if (!(await read())?.finished) await upkeep.run({ statements: preparation, transactional: true });
      });
    }
    const segments = plan.segments.length > 0 ? plan.segments : [EMPTY];
    let [applied, begun] = [false, false];
    for (const [index, segment] of segments.entries()) {
      const position = { index, last: index === segments.length - 1, begun };
      applied = await applySegment({ upkeep, entry, read }, segment, position);
      begun ||= applied;
    }
    return { ...timed(), outcome: applied ? 'applied' : 'skipped' };
  } catch (error) {
    const reason = reasonOf(error);
    // These say nothing about its statements, so a later deploy may resume it.
    const resumable =
      error instanceof Edited || (error instanceof RowhouseError && error.code === 'TENANT_UNAVAILABLE');
    const halfWay = !resumable && (await recordFailure(upkeep, entry, reason).catch(() => false));
    if (!halfWay) return { ...timed(), outcome: 'failed', error: reason };
    return { ...unresolvedStep({ name, error: reason }), milliseconds: timed().milliseconds };
  }
}

interface Parts {
  readonly upkeep: MaintenanceCommands;
  readonly entry: HistoryEntry;
  readonly read: () => Promise<MigrationProgress | undefined>;
}

interface Position {
  readonly index: number;
  readonly last: boolean;
  /** Whether this runner has applied an earlier segment. If not, a row that it finds is from an interrupted run. */
  readonly begun: boolean;
}

/** False if it had been applied already. */
async function applySegment({ upkeep, entry, read }: Parts, segment: Segment, { index, last, begun }: Position) {
  const record = () => (last ? entry.finish() : entry.advance(index + 1));
  const due = await upkeep.transaction(segment.transactional ? segment.statements : [], true, async () => {
    const progress = await read();
    if (progress?.finished) return false;
    // Prisma may have been stopped between its last step and finishing.
    if (progress && progress.steps > index) return last && record().then(() => true);
    // The row comes first, so that a fenced database refuses before any work is done.
    if (!progress) await entry.start();
    if (!segment.transactional) return { resumed: progress !== undefined && !begun };
    await upkeep.run(segment);
    await record();
    return true;
  });
  if (typeof due === 'boolean') return due;
  await upkeep.run(segment, due.resumed);
  await upkeep.transaction([], true, record);
  return true;
}

/** A migration that was rolled back whole has left no row, and needs none. */
function recordFailure(upkeep: MaintenanceCommands, entry: HistoryEntry, reason: string): Promise<boolean> {
  return upkeep.transaction([], true, async () => {
    const progress = await entry.read();
    if (!progress || progress.finished) return false;
    if (progress.error === undefined) await entry.fail(reason);
    return true;
  });
}
