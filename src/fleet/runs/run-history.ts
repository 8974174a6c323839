import { Conditions, dateOrNull, withoutNul } from '../../catalog/tables/catalog-sql.js';
import { RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';
import type { RunOutcome, Run, RunKind, RunResult } from './run.js';

/** A live run is heard from every second. */
const SILENCE_MS = 15_000;

interface RunRow extends Omit<Run, 'warnings' | 'startedAt' | 'finishedAt'> {
  warnings: string;
  started_at: string;
  seen_at: string;
  finished_at: string | null;
}

interface ResultRow {
  tenant_id: string;
  slug: string;
  outcome: RunOutcome;
  detail: string;
}

export interface RunQuery {
  readonly id?: string | undefined;
  readonly kinds?: readonly RunKind[] | null | undefined;
  readonly slug?: string | null | undefined;
  readonly first: number;
}

/** Newest first. */
export async function listRuns({ catalog }: Fleet, { id, kinds, slug, first }: RunQuery): Promise<Run[]> {
  const conditions = new Conditions();
  conditions.equal('r.id', id);
  conditions.equal('t.slug', slug);
  if (kinds) conditions.add(`r.kind IN (${kinds.map((kind) => conditions.bind(kind)).join() || 'NULL'})`);
  const rows = await catalog.store.rows<RunRow>(
    `SELECT r.id, kind, r.status, t.slug, step, total, done, message, warnings, started_at, seen_at, finished_at
     FROM rowhouse_runs r LEFT JOIN rowhouse_tenants t ON t.id = r.tenant_id
     ${conditions.where} ORDER BY started_at DESC LIMIT ${conditions.bind(first)}`,
    conditions.values,
  );
  return rows.map(({ warnings, started_at, seen_at, finished_at, ...row }) => ({
    ...row,
    status: row.status === 'RUNNING' && Date.now() - Date.parse(seen_at) > SILENCE_MS ? 'INTERRUPTED' : row.status,
    warnings: JSON.parse(warnings) as string[],
    startedAt: new Date(started_at),
    finishedAt: dateOrNull(finished_at),
  }));
}

export async function findRun(fleet: Fleet, id: string): Promise<Run> {
  const [run] = await listRuns(fleet, { id, first: 1 });
  if (run) return run;
  throw new RowhouseError('NOT_FOUND', 'There is no run with that id.', { extensions: { field: 'id' } });
}

/** Asks the process that carries out a run, whichever that is, to stop at the next safe point. */
export async function cancelRun(fleet: Fleet, id: string): Promise<Run> {
  await fleet.catalog.store.execute('UPDATE rowhouse_runs SET cancel_requested = 1 WHERE id = $1', [withoutNul(id)]);
  return findRun(fleet, id);
}

export interface ResultQuery {
  readonly outcome?: RunOutcome | null | undefined;
  readonly first: number;
  /** A slug. */
  readonly after?: string | null | undefined;
}

/** In order of slug. */
export async function resultsOf({ catalog }: Fleet, run: Run, { outcome, first, after }: ResultQuery) {
  const conditions = new Conditions();
  conditions.equal('run_id', run.id);
  conditions.equal('outcome', outcome);
  if (after) conditions.add(`slug > ${conditions.bind(withoutNul(after))}`);
  const sql = `SELECT * FROM rowhouse_run_results ${conditions.where} ORDER BY slug LIMIT ${conditions.bind(first)}`;
  return (await catalog.store.rows<ResultRow>(sql, conditions.values)).map(resultOf);
}

export async function countResults({ catalog }: Fleet, run: Run, outcome: RunOutcome): Promise<number> {
  const [row] = await catalog.store.rows<{ n: number }>(
    'SELECT COUNT(*) AS n FROM rowhouse_run_results WHERE run_id = $1 AND outcome = $2',
    [run.id, outcome],
  );
  return row?.n ?? 0;
}

/** What happened the last time that a deploy reached this tenant. */
export async function lastDeployOf({ catalog }: Fleet, tenantId: string): Promise<RunResult | undefined> {
  const [row] = await catalog.store.rows<ResultRow>(
    `SELECT x.* FROM rowhouse_run_results x JOIN rowhouse_runs r ON r.id = x.run_id
     WHERE x.tenant_id = $1 AND r.kind = 'DEPLOY' AND x.outcome <> 'SKIPPED' ORDER BY r.started_at DESC LIMIT 1`,
    [tenantId],
  );
  return row && resultOf(row);
}

function resultOf({ tenant_id, slug, outcome, detail }: ResultRow): RunResult {
  return { ...(JSON.parse(detail) as RunResult), tenantId: tenant_id, slug, outcome };
}
