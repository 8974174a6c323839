import { randomUUID } from 'node:crypto';
import { Conditions, withoutNul, type CatalogSql } from '../../catalog/tables/catalog-sql.js';
import type { Fleet } from '../fleet.js';
import type { Conclusion, Progress, RunKind, RunOptions, RunResult } from './run.js';

const SAVE_MS = 250;
const HEARTBEAT_MS = 1000;
const RESULTS_PER_INSERT = 200;
/** Runs kept of each kind, for each tenant and for the fleet. */
const KEPT = 50;

/** Keeps a run's progress in the catalog, a few times a second, and hears of a request to cancel it. */
export class RunRecorder {
  readonly id = randomUUID();
  readonly #fleet: Fleet;
  readonly #controller: AbortController;
  readonly #onProgress: RunOptions['onProgress'];
  readonly #unsaved: RunResult[] = [];
  #progress: Progress = { step: 'start', done: 0, total: undefined };
  #saved = { progress: this.#progress, at: Date.now() };
  #saving: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(fleet: Fleet, controller: AbortController, onProgress: RunOptions['onProgress']) {
    this.#fleet = fleet;
    this.#controller = controller;
    this.#onProgress = onProgress;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Reports progress. It throws if the run has been cancelled, so call it only where it is safe to stop. */
  checkpoint(step: string, done = 0, total?: number): void {
    this.report({ step, done, total });
    this.signal.throwIfAborted();
  }

  report(progress: Progress): void {
    this.#progress = progress;
    if (progress.result) this.#unsaved.push(progress.result);
    this.#onProgress?.(progress);
  }

  async open(kind: RunKind, tenantId: string | undefined): Promise<void> {
    await this.#fleet.catalog.store.transaction(async (sql) => {
      await sql.execute(
        `INSERT INTO rowhouse_runs (id, kind, status, tenant_id, started_at, seen_at) VALUES ($1, $2, 'RUNNING', $3, $4, $4)`,
        [this.id, kind, tenantId ?? null, new Date().toISOString()],
      );
      const peers = new Conditions();
      peers.equal('kind', kind);
      peers.add(tenantId === undefined ? 'tenant_id IS NULL' : `tenant_id = ${peers.bind(tenantId)}`);
      await sql.execute(
        `DELETE FROM rowhouse_runs ${peers.where}
         AND started_at < (SELECT started_at FROM rowhouse_runs ${peers.where} ORDER BY 1 DESC LIMIT 1 OFFSET ${KEPT - 1})`,
        peers.values,
      );
    });
    this.#timer = setInterval(() => {
      if (this.#progress === this.#saved.progress && Date.now() - this.#saved.at < HEARTBEAT_MS) return;
      this.#saving ??= this.#save().finally(() => (this.#saving = undefined));
    }, SAVE_MS).unref();
  }

  async close(conclusion: Conclusion): Promise<void> {
    clearInterval(this.#timer);
    await this.#saving;
    await this.#save(conclusion);
  }

  /** The record is only a report, so the work goes on without it when the catalog is down. */
  async #save(conclusion?: Conclusion): Promise<void> {
    const progress = this.#progress;
    const results = [...this.#unsaved];
    const now = new Date().toISOString();
    try {
      await this.#fleet.catalog.store.transaction(async (sql) => {
        const [row] = await sql.rows<{ cancel_requested: number }>(
          `UPDATE rowhouse_runs SET step = $2, done = $3, total = $4, seen_at = $5 WHERE id = $1 RETURNING cancel_requested`,
          [this.id, progress.step, progress.done, progress.total ?? null, now],
        );
        if (!row) return;
        if (row.cancel_requested) this.#controller.abort();
        await this.#insert(sql, results);
        if (!conclusion) return;
        const { status = 'SUCCEEDED', message, warnings } = conclusion;
        await sql.execute(
          'UPDATE rowhouse_runs SET status = $2, message = $3, warnings = $4, finished_at = $5 WHERE id = $1',
          [this.id, status, withoutNul(message), JSON.stringify(warnings), now],
        );
      });
      this.#unsaved.splice(0, results.length);
      this.#saved = { progress, at: Date.now() };
    } catch (error) {
      this.#fleet.log.warn({ err: error, run: this.id }, "A run's progress could not be recorded in the catalog.");
    }
  }

  async #insert(sql: CatalogSql, results: readonly RunResult[]): Promise<void> {
    for (let start = 0; start < results.length; start += RESULTS_PER_INSERT) {
      const parameters = new Conditions();
      const rows = results.slice(start, start + RESULTS_PER_INSERT).map(({ tenantId, slug, outcome, ...detail }) => {
        return `(${[this.id, tenantId, slug, outcome, JSON.stringify(detail)].map((value) => parameters.bind(value)).join()})`;
      });
      await sql.execute(
        `INSERT INTO rowhouse_run_results (run_id, tenant_id, slug, outcome, detail) VALUES ${rows.join()} ON CONFLICT DO NOTHING`,
        parameters.values,
      );
    }
  }
}
