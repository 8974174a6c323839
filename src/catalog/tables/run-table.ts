import type { RunEntry, RunKind, RunStatus } from '../run-entry.js';
import { Conditions, dateOrNull, withoutNul, type CatalogSql } from './catalog-sql.js';

/** A live run saves its progress every second. One that has not for this long is listed as `INTERRUPTED`. */
const SILENCE_MS = 15_000;

export interface RunFilter {
  readonly id?: string | undefined;
  readonly kinds?: readonly RunKind[] | null | undefined;
  readonly slug?: string | null | undefined;
  readonly first: number;
}

interface RunRow extends Omit<RunEntry, 'warnings' | 'startedAt' | 'finishedAt'> {
  warnings: string;
  started_at: string;
  seen_at: string;
  finished_at: string | null;
}

/** Reads and writes the status and progress of runs. */
export class RunTable {
  readonly #sql: CatalogSql;

  constructor(sql: CatalogSql) {
    this.#sql = sql;
  }

  /** The runs that match, newest first. */
  async list({ id, kinds, slug, first }: RunFilter): Promise<RunEntry[]> {
    const conditions = new Conditions();
    conditions.equal('r.id', id);
    conditions.equal('t.slug', slug);
    if (kinds) conditions.add(`r.kind IN (${kinds.map((kind) => conditions.bind(kind)).join() || 'NULL'})`);
    const rows = await this.#sql.rows<RunRow>(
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

  /** Whether the stored status is `RUNNING`. Unlike `list`, this ignores how long ago the run last saved. */
  async isRunning(id: string): Promise<boolean> {
    const rows = await this.#sql.rows(`SELECT id FROM rowhouse_runs WHERE id = $1 AND status = 'RUNNING'`, [id]);
    return rows.length > 0;
  }

  async add(id: string, kind: RunKind, tenantId: string | undefined): Promise<void> {
    await this.#sql.execute(
      `INSERT INTO rowhouse_runs (id, kind, status, tenant_id, started_at, seen_at) VALUES ($1, $2, 'RUNNING', $3, $4, $4)`,
      [id, kind, tenantId ?? null, new Date().toISOString()],
    );
  }

  /** Deletes all but the newest `keep` runs of one kind: among a tenant's, or among those that have no one tenant. */
  async prune(kind: RunKind, tenantId: string | undefined, keep: number): Promise<void> {
    const peers = new Conditions();
    peers.equal('kind', kind);
    peers.add(tenantId === undefined ? 'tenant_id IS NULL' : `tenant_id = ${peers.bind(tenantId)}`);
    await this.#sql.execute(
      `DELETE FROM rowhouse_runs ${peers.where}
       AND started_at < (SELECT started_at FROM rowhouse_runs ${peers.where} ORDER BY 1 DESC LIMIT 1 OFFSET ${keep - 1})`,
      peers.values,
    );
  }

  /** Saves progress, and that the run was alive `at` that time. Returns nothing if the run has been deleted. */
  async saveProgress(
    id: string,
    { step, done, total }: { readonly step: string; readonly done: number; readonly total: number | undefined },
    at: Date,
  ): Promise<{ cancelRequested: boolean } | undefined> {
    const [row] = await this.#sql.rows<{ cancel_requested: number }>(
      `UPDATE rowhouse_runs SET step = $2, done = $3, total = $4, seen_at = $5 WHERE id = $1 RETURNING cancel_requested`,
      [id, step, done, total ?? null, at.toISOString()],
    );
    return row && { cancelRequested: row.cancel_requested !== 0 };
  }

  async finish(
    id: string,
    {
      status,
      message,
      warnings,
    }: { readonly status: RunStatus; readonly message: string; readonly warnings: readonly string[] },
    at: Date,
  ): Promise<void> {
    await this.#sql.execute(
      'UPDATE rowhouse_runs SET status = $2, message = $3, warnings = $4, finished_at = $5 WHERE id = $1',
      [id, status, withoutNul(message), JSON.stringify(warnings), at.toISOString()],
    );
  }

  /** Sets a flag that the run's own process sees the next time it calls `saveProgress`. */
  async requestCancel(id: string): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_runs SET cancel_requested = 1 WHERE id = $1', [withoutNul(id)]);
  }

  /** Marks a tenant's running moves and restores as `INTERRUPTED`, apart from the run `exceptId`. */
  async interruptMovesAndRestores(tenantId: string, exceptId = ''): Promise<void> {
    await this.#sql.execute(
      `UPDATE rowhouse_runs SET status = 'INTERRUPTED'
       WHERE tenant_id = $1 AND kind IN ('MOVE', 'RESTORE') AND status = 'RUNNING' AND id <> $2`,
      [tenantId, exceptId],
    );
  }
}
