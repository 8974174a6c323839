import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import { addDomain } from '../domains.js';
import type { Fleet } from '../fleet.js';
import { registerTenant } from '../register-tenant.js';
import { checkConcurrency, inParallel } from '../runs/in-parallel.js';
import { RowChecker, type CheckedRow } from './check-rows.js';
import { parseTenantFile, type RowProblem } from './tenant-file.js';

const PROBLEMS_IN_MESSAGE = 50;

export interface ImportResult {
  readonly place: string;
  readonly slug: string;
  readonly outcome: 'REGISTERED' | 'EXISTS' | 'READY' | 'FAILED';
  readonly apiKey?: string | undefined;
  readonly message?: string;
}

export interface ImportOptions {
  /** Checks the file, and registers nothing. */
  readonly dryRun?: boolean | undefined;
  readonly concurrency?: number | undefined;
  /** Told of each result as it comes, so that an import that is killed has shown the keys that it made. */
  readonly onResult?: (result: ImportResult, done: number, total: number) => void;
}

export interface ImportReport {
  /** In the file's order. */
  readonly results: readonly ImportResult[];
  readonly ignoredColumns: readonly string[];
}

/** Registers the tenants of a CSV or JSON file, once all of it has been checked. A rerun skips those that exist. */
export async function importTenants(
  fleet: Fleet,
  text: string,
  { dryRun, concurrency = 4, onResult }: ImportOptions = {},
): Promise<ImportReport> {
  const file = parseTenantFile(text);
  const checker = new RowChecker(fleet, file.rows);
  const checked = await inParallel(file.rows, checkConcurrency(concurrency), (row) => checker.check(row));
  refuse([...file.problems, ...checked.filter((row) => 'message' in row)]);
  const rows = checked.filter((row) => 'generation' in row);

  const bySlug = new Map<string, ImportResult>();
  for (let generation = 0; bySlug.size < rows.length; generation++) {
    const due = rows.filter((row) => row.generation === generation);
    await inParallel(due, concurrency, async (row) => {
      const { place, slug, exists } = row;
      const result: ImportResult = dryRun
        ? { place, slug, outcome: exists ? 'EXISTS' : 'READY' }
        : await importRow(fleet, row);
      bySlug.set(slug, result);
      onResult?.(result, bySlug.size, rows.length);
    });
  }

  const results = rows.flatMap(({ slug }) => bySlug.get(slug) ?? []);
  if (!dryRun) {
    const count = (outcome: string) => results.filter((result) => result.outcome === outcome).length;
    await audit(fleet, 'tenants.imported', undefined, {
      registered: count('REGISTERED'),
      existing: count('EXISTS'),
      failed: count('FAILED'),
    });
  }
  return { results, ignoredColumns: file.ignoredColumns };
}

async function importRow(fleet: Fleet, row: CheckedRow): Promise<ImportResult> {
  const { place, slug } = row;
  let apiKey: string | undefined;
  try {
    if (!row.exists) ({ apiKey } = await registerTenant(fleet, row));
    for (const domain of row.domains) await addDomain(fleet, slug, domain);
    return { place, slug, outcome: row.exists ? 'EXISTS' : 'REGISTERED', apiKey };
  } catch (error) {
    if (error instanceof RowhouseError) return { place, slug, outcome: 'FAILED', apiKey, message: error.message };
    fleet.log.error({ err: error, tenant: slug }, 'A tenant could not be imported.');
    return { place, slug, outcome: 'FAILED', apiKey, message: 'It failed unexpectedly. The log has the cause.' };
  }
}

function refuse(found: RowProblem[]): void {
  if (found.length === 0) return;
  const problems = found.sort((a, b) => a.place.localeCompare(b.place, 'en', { numeric: true }));
  const lines = problems.slice(0, PROBLEMS_IN_MESSAGE).map(({ place, message }) => `\n  ${place}: ${message}`);
  const more = problems.length > lines.length ? `\n  and ${problems.length - lines.length} more.` : '';
  const bad = problems.length === 1 ? 'a row is' : `${problems.length} rows are`;
  throw new RowhouseError('BAD_USER_INPUT', `Nothing was imported, because ${bad} bad:${lines.join('')}${more}`, {
    extensions: { field: 'text', problems },
  });
}
