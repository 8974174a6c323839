import type { RunOutcome, RunResult } from '../run-entry.js';
import { Conditions, withoutNul, type CatalogSql } from './catalog-sql.js';

const RESULTS_PER_INSERT = 200;

export interface RunResultFilter {
  readonly outcome?: RunOutcome | null | undefined;
  readonly first: number;
  /** Only results whose slug sorts after this one. */
  readonly after?: string | null | undefined;
}

interface ResultRow {
  tenant_id: string;
  slug: string;
  outcome: RunOutcome;
  detail: string;
}

/** Reads and writes what each deploy or rehearsal did to each tenant. */
export class RunResultTable {
  readonly #sql: CatalogSql;

  constructor(sql: CatalogSql) {
    this.#sql = sql;
  }

  /** A run's results, in order of slug. */
  async list(runId: string, { outcome, first, after }: RunResultFilter): Promise<RunResult[]> {
    const conditions = new Conditions();
    conditions.equal('run_id', runId);
    conditions.equal('outcome', outcome);
    if (after) conditions.add(`slug > ${conditions.bind(withoutNul(after))}`);
    const sql = `SELECT * FROM rowhouse_run_results ${conditions.where} ORDER BY slug LIMIT ${conditions.bind(first)}`;
    return (await this.#sql.rows<ResultRow>(sql, conditions.values)).map(resultOf);
  }

  async count(runId: string, outcome: RunOutcome): Promise<number> {
    const [row] = await this.#sql.rows<{ n: number }>(
      'SELECT COUNT(*) AS n FROM rowhouse_run_results WHERE run_id = $1 AND outcome = $2',
      [runId, outcome],
    );
    return row?.n ?? 0;
  }

  /** A tenant's result in the latest deploy that did not skip it. */
  async lastDeployOf(tenantId: string): Promise<RunResult | undefined> {
    const [row] = await this.#sql.rows<ResultRow>(
      `SELECT x.* FROM rowhouse_run_results x JOIN rowhouse_runs r ON r.id = x.run_id
       WHERE x.tenant_id = $1 AND r.kind = 'DEPLOY' AND x.outcome <> 'SKIPPED' ORDER BY r.started_at DESC LIMIT 1`,
      [tenantId],
    );
    return row && resultOf(row);
  }

  /** Skips results that are stored already, so a save that committed but seemed to fail can be sent again. */
  async add(runId: string, results: readonly RunResult[]): Promise<void> {
    for (let start = 0; start < results.length; start += RESULTS_PER_INSERT) {
      const parameters = new Conditions();
      const rows = results.slice(start, start + RESULTS_PER_INSERT).map(({ tenantId, slug, outcome, ...detail }) => {
        return `(${[runId, tenantId, slug, outcome, JSON.stringify(detail)].map((value) => parameters.bind(value)).join()})`;
      });
      await this.#sql.execute(
        `INSERT INTO rowhouse_run_results (run_id, tenant_id, slug, outcome, detail) VALUES ${rows.join()} ON CONFLICT DO NOTHING`,
        parameters.values,
      );
    }
  }
}

function resultOf({ tenant_id, slug, outcome, detail }: ResultRow): RunResult {
  return { ...(JSON.parse(detail) as RunResult), tenantId: tenant_id, slug, outcome };
}
