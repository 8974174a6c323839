import { RowhouseError } from '../../errors.js';
import type { Migration } from '../../project/project.js';
import type { Connection, Segment, Upkeep } from '../engine.js';
import type { MigrationStep } from '../maintenance.js';
import { HistoryEntry, type Progress } from './history.js';
import { isTransactional, reasonOf, unresolvedStep } from './steps.js';

const EMPTY: Segment = { statements: [], transactional: true };
const EDITED = 'its file has changed since it was interrupted';

/**
 * Applies one migration. A segment commits together with the record of it, and looks at that record first, so neither
 * a crash nor a second runner applies it twice. One that cannot be in a transaction is run again after a crash.
 */
export async function applyMigration(connection: Connection, migration: Migration): Promise<MigrationStep> {
  const upkeep = connection.upkeep();
  const entry = new HistoryEntry(connection, migration);
  const { name } = migration;
  const started = performance.now();
  let transactional = true;
  const timed = () => ({ name, transactional, milliseconds: performance.now() - started });

  async function read(): Promise<Progress | undefined> {
    const progress = await entry.read();
    if (progress?.error !== undefined) throw new Error(progress.error);
    if (progress && !progress.finished && !migration.matches(progress.checksum)) throw new Error(EDITED);
    return progress;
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
    let applied = false;
    for (const [index, segment] of segments.entries()) {
      applied = await applySegment({ upkeep, entry, read }, segment, index, index === segments.length - 1);
    }
    return { ...timed(), outcome: applied ? 'applied' : 'skipped' };
  } catch (error) {
    const reason = reasonOf(error);
    // An outage says nothing about the migration, so the next deploy resumes it.
    const outage = error instanceof RowhouseError && error.code === 'TENANT_UNAVAILABLE';
    const halfWay = !outage && (await recordFailure(upkeep, entry, reason).catch(() => false));
    if (!halfWay) return { ...timed(), outcome: 'failed', error: reason };
    return { ...unresolvedStep({ name, error: reason }), milliseconds: timed().milliseconds };
  }
}

interface Parts {
  readonly upkeep: Upkeep;
  readonly entry: HistoryEntry;
  readonly read: () => Promise<Progress | undefined>;
}

/** False if it had been applied already. */
async function applySegment({ upkeep, entry, read }: Parts, segment: Segment, index: number, last: boolean) {
  const record = () => (last ? entry.finish() : entry.advance(index + 1));
  const due = await upkeep.transaction(segment.transactional ? segment.statements : [], true, async () => {
    const progress = await read();
    if (progress?.finished) return false;
    // Prisma may have been stopped between its last step and finishing.
    if (progress && progress.steps > index) return last && record().then(() => true);
    // The row comes first, so that a fenced database refuses before any work is done.
    if (!progress) await entry.start();
    if (!segment.transactional) return 'outside';
    await upkeep.run(segment);
    await record();
    return true;
  });
  if (due !== 'outside') return due;
  await upkeep.run(segment);
  await upkeep.transaction([], true, record);
  return true;
}

/** A migration that was rolled back whole has left no row, and needs none. */
function recordFailure(upkeep: Upkeep, entry: HistoryEntry, reason: string): Promise<boolean> {
  return upkeep.transaction([], true, async () => {
    const progress = await entry.read();
    if (!progress || progress.finished) return false;
    if (progress.error === undefined) await entry.fail(reason);
    return true;
  });
}
