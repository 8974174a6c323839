import { RowhouseError } from '../../../errors.js';
import { audit } from '../../audit.js';
import type { Fleet } from '../../fleet.js';
import { checkConcurrency, inParallel } from '../../runs/in-parallel.js';
import { recordRun } from '../../runs/record-run.js';
import type { Conclusion } from '../../runs/run.js';
import { addDomain } from '../domains.js';
import { registerTenant } from '../register-tenant.js';
import { RowChecker, type CheckedRow } from './check-rows.js';
import { parseTenantFile, type RowProblem } from './tenant-file.js';

const PROBLEMS_IN_MESSAGE = 50;

/** What an import did with one row of the file. */
export interface ImportResult {
  /** Where the row is in the file, such as `line 3`. */
  readonly place: string;
  readonly slug: string;
  /** `EXISTS`: it was registered before. `READY`: a dry run found nothing wrong with it. */
  readonly outcome: 'REGISTERED' | 'EXISTS' | 'READY' | 'FAILED';
  /**
   * The new tenant's first key. A `FAILED` row has one if the tenant was registered but a domain could not be added.
   */
  readonly apiKey?: string | undefined;
  readonly message?: string;
}

export interface ImportOptions {
  /** Checks the file, and registers nothing. */
  readonly dryRun?: boolean | undefined;
  readonly concurrency?: number | undefined;
  /**
   * Called as each row ends. A key cannot be read again, so a caller that shows each one here loses none of the earlier
   * ones if the import is killed.
   */
  readonly onResult?: (result: ImportResult, done: number, total: number) => void;
}

export interface ImportReport {
  /** In the file's order. */
  readonly results: readonly ImportResult[];
  readonly ignoredColumns: readonly string[];
}

/**
 * Registers the tenants in the text of a CSV or JSON file. Every row is checked first, and if any is bad, none is
 * registered. Tenants that exist already are skipped, so the same file can be imported again after a failure.
 */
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

  /** Runs `work` on every row, parents before their children, and returns the results in the file's order. */
  async function eachRow(work: (row: CheckedRow) => Promise<ImportResult>): Promise<ImportResult[]> {
    const bySlug = new Map<string, ImportResult>();
    for (let generation = 0; bySlug.size < rows.length; generation++) {
      const due = rows.filter((row) => row.generation === generation);
      await inParallel(due, concurrency, async (row) => {
        const result = await work(row);
        bySlug.set(row.slug, result);
        onResult?.(result, bySlug.size, rows.length);
      });
    }
    return rows.flatMap(({ slug }) => bySlug.get(slug) ?? []);
  }

  const { results } = dryRun
    ? { results: await eachRow((row) => Promise.resolve(dryRunResult(row))) }
    : await recordRun(fleet, { kind: 'IMPORT' }, {}, async (run) => {
        let done = 0;
        const advance = (count: number) => run.report({ step: 'register', done: (done += count), total: rows.length });
        advance(0);
        // A cancelled import returns its results and does not throw, because they hold the only copy of the new keys.
        const results = await eachRow(async (row) =>
          run.signal.aborted ? cancelled(row) : importRow(fleet, row).finally(() => advance(1)),
        );
        return { results, ...(await conclude(fleet, results, done < rows.length)) };
      });
  return { results, ignoredColumns: file.ignoredColumns };
}

function dryRunResult({ place, slug, exists }: CheckedRow): ImportResult {
  return { place, slug, outcome: exists ? 'EXISTS' : 'READY' };
}

function cancelled({ place, slug }: CheckedRow): ImportResult {
  return { place, slug, outcome: 'FAILED', message: 'The import was cancelled before this row.' };
}

async function conclude(fleet: Fleet, results: readonly ImportResult[], cutShort: boolean): Promise<Conclusion> {
  const count = (outcome: ImportResult['outcome']) => results.filter((result) => result.outcome === outcome).length;
  const counts = { registered: count('REGISTERED'), existing: count('EXISTS'), failed: count('FAILED') };
  // Throwing here would lose the new keys, and each registration has an audit entry of its own already.
  await audit(fleet, 'tenants.imported', undefined, counts).catch((err: unknown) =>
    fleet.log.warn({ err }, 'An import could not be written to the audit log.'),
  );
  return {
    status: cutShort ? 'CANCELLED' : counts.failed > 0 ? 'FAILED' : 'SUCCEEDED',
    message: `${counts.registered} registered, ${counts.existing} registered before, ${counts.failed} failed.`,
    warnings: [],
  };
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
