import type { CatalogSql } from './catalog-sql.js';

// The change log is how each process keeps its cache of tenants up to date. Every change to the catalog takes the next
// revision number, and lists under it the tenants that it changed. Processes poll for revisions that they have not seen.

/** How many revisions the log keeps. A process that falls further behind empties its cache. */
const KEPT_REVISIONS = 10_000;
const PRUNE_EVERY = 100;
/** The most rows that one poll reads. If there are more, the process empties its cache instead. */
const MAX_IDS = 20_000;

/** What has changed between a revision that a process has seen and the present one. */
export interface Changes {
  readonly revision: number;
  /** The tenants that changed, or `all` when the log cannot tell and every cached record must be dropped. */
  readonly ids: readonly string[] | 'all';
}

/**
 * The first step of every catalog change: takes the next revision number. The UPDATE locks the catalog's single row
 * until the commit, so changes run one at a time across all processes, and commit in the order of their revisions.
 */
export async function beginRevision(sql: CatalogSql): Promise<number> {
  await sql.execute('UPDATE rowhouse_catalog SET revision = revision + 1');
  const revision = await currentRevision(sql);
  if (revision % PRUNE_EVERY === 0) {
    await sql.execute('DELETE FROM rowhouse_changes WHERE revision <= $1', [revision - KEPT_REVISIONS]);
  }
  return revision;
}

/** Records which tenants a revision changed, for other processes to find with `changesSince`. */
export async function logChanges(sql: CatalogSql, revision: number, ids: readonly string[]): Promise<void> {
  for (let start = 0; start < ids.length; start += 500) {
    const batch = ids.slice(start, start + 500);
    const rows = batch.map((_, index) => `($1, $${index + 2})`).join(', ');
    await sql.execute(`INSERT INTO rowhouse_changes (revision, tenant_id) VALUES ${rows}`, [revision, ...batch]);
  }
}

/** The tenants that changed after the revision `seen`. Each process polls this to keep its cache up to date. */
export async function changesSince(sql: CatalogSql, seen: number): Promise<Changes> {
  if ((await currentRevision(sql)) === seen) return { revision: seen, ids: [] };

  // The revision and the changes are read in one statement. With two, another process could prune the log in between,
  // and this one would take an incomplete list for a complete one.
  const rows = await sql.rows<{ revision: number; tenant_id: string | null }>(
    `SELECT head.revision, entry.tenant_id
     FROM rowhouse_catalog head LEFT JOIN rowhouse_changes entry ON entry.revision > $1 LIMIT ${MAX_IDS}`,
    [seen],
  );
  const revision = rows[0]?.revision ?? 0;
  // If the revision has gone down, the catalog has been restored from a backup.
  const lost = revision < seen || revision - seen >= KEPT_REVISIONS || rows.length === MAX_IDS;
  return { revision, ids: lost ? 'all' : [...new Set(rows.flatMap((row) => row.tenant_id ?? []))] };
}

export async function currentRevision(sql: CatalogSql): Promise<number> {
  const [row] = await sql.rows<{ revision: number }>('SELECT revision FROM rowhouse_catalog');
  if (!row) throw new Error('The table rowhouse_catalog has lost its row.');
  return row.revision;
}
