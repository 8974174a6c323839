import type { RunResult } from '../../catalog/run-entry.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../fleet.js';
import { describeFailure } from '../runs/describe-failure.js';
import { inParallel } from '../runs/in-parallel.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import { withTenantLock } from '../tenants/tenant-lock.js';
import { attemptMigrations, type MigrationAttempt, type MigrationMode } from './migrate-tenant.js';

type Verdict = Omit<RunResult, 'tenantId' | 'slug'>;

/**
 * Carries out one deploy or rehearsal over a list of tenants, and reports progress to its run. Every tenant ends with
 * exactly one result, which is `SKIPPED` if the rollout stopped before reaching it.
 */
export class Rollout {
  readonly #fleet: Fleet;
  readonly #run: RunRecorder;
  readonly #tenants: readonly TenantEntry[];
  readonly #concurrency: number;
  readonly #results = new Map<TenantEntry, RunResult>();
  readonly #edited = new Set<string>();
  #step = 'start';

  constructor(fleet: Fleet, run: RunRecorder, tenants: readonly TenantEntry[], concurrency: number) {
    this.#fleet = fleet;
    this.#run = run;
    this.#tenants = tenants;
    this.#concurrency = concurrency;
  }

  get results(): RunResult[] {
    return this.#tenants.flatMap((tenant) => this.#results.get(tenant) ?? []);
  }

  /** The migrations whose files differ from what some tenant applied. */
  get edited(): string[] {
    return [...this.#edited].sort();
  }

  /**
   * Migrates a few tenants first (the canaries), and the rest only if none of those failed. Returns why it stopped
   * early, if it did.
   */
  async deploy(canaryCount: number): Promise<string | undefined> {
    this.#enter('canary');
    const canaries = await this.#findCanaries(canaryCount);
    let failed: TenantEntry | undefined;
    await this.#visit(canaries, async (tenant) => {
      if (failed) return;
      await this.#attempt(tenant, 'deploy');
      if (this.#results.get(tenant)?.outcome === 'FAILED') failed ??= tenant;
    });
    if (failed) return this.#skipRest(`The canary "${failed.slug}" failed, so the deploy stopped.`);

    this.#enter('migrate');
    await this.#visit(this.#remaining(), (tenant) => this.#attempt(tenant, 'deploy'));
    return this.#skipRest('The deploy was cancelled.');
  }

  /** Tries the migrations on every tenant and rolls them back. Returns why it stopped early, if it did. */
  async rehearse(): Promise<string | undefined> {
    this.#enter('rehearse');
    await this.#visit(this.#tenants, (tenant) => this.#attempt(tenant, 'rehearse'));
    return this.#skipRest('The rehearsal was cancelled.');
  }

  /**
   * Finds the first `count` tenants that have migrations pending. One that is up to date or unreachable would prove
   * nothing about the migrations, so it gets its result here and is passed over.
   */
  async #findCanaries(count: number): Promise<TenantEntry[]> {
    const behind: TenantEntry[] = [];
    for (let start = 0; behind.length < count && start < this.#tenants.length; start += this.#concurrency) {
      const batch = this.#tenants.slice(start, start + this.#concurrency);
      await this.#visit(batch, (tenant) => this.#attempt(tenant, 'inspect'));
      behind.push(...batch.filter((tenant) => !this.#results.has(tenant)));
    }
    return behind.slice(0, count);
  }

  async #visit(tenants: readonly TenantEntry[], work: (tenant: TenantEntry) => Promise<void>): Promise<void> {
    await inParallel(tenants, this.#concurrency, async (tenant) => {
      if (!this.#run.signal.aborted) await work(tenant);
    });
  }

  /** Tries a tenant and records its result. One that is only inspected, and has migrations pending, gets none yet. */
  async #attempt(tenant: TenantEntry, mode: MigrationMode): Promise<void> {
    let verdict: Verdict | undefined;
    try {
      // The lock makes this wait for a backup, a move or a restore. Without it, a move could copy the tenant, this
      // could migrate the old database, and the move would then switch to a copy that lacks the migration.
      const attempt = await withTenantLock(this.#fleet, tenant, (current) =>
        attemptMigrations(this.#fleet, current, mode),
      );
      for (const name of attempt.history.edited) this.#edited.add(name);
      if (mode !== 'inspect' || attempt.history.pending.length === 0) verdict = verdictOf(attempt);
    } catch (error) {
      verdict = { outcome: 'FAILED', migrations: [], error: describeFailure(this.#fleet, error) };
    }
    if (verdict) this.#record(tenant, verdict);
  }

  #skipRest(reason: string): string | undefined {
    const rest = this.#remaining();
    for (const tenant of rest) this.#record(tenant, { outcome: 'SKIPPED', migrations: [] });
    return rest.length > 0 ? reason : undefined;
  }

  #remaining(): TenantEntry[] {
    return this.#tenants.filter((tenant) => !this.#results.has(tenant));
  }

  #enter(step: string): void {
    this.#step = step;
    this.#run.report({ step, done: this.#results.size, total: this.#tenants.length });
  }

  #record(tenant: TenantEntry, verdict: Verdict): void {
    const result = { tenantId: tenant.id, slug: tenant.slug, ...verdict };
    this.#results.set(tenant, result);
    this.#run.report({ step: this.#step, done: this.#results.size, total: this.#tenants.length, result });
  }
}

function verdictOf({ steps }: MigrationAttempt): Verdict {
  const done = steps.filter(({ outcome }) => outcome === 'applied' || outcome === 'rehearsed');
  const migrations = done.map(({ name }) => name);
  const stop = steps.find(({ outcome }) => outcome === 'failed' || outcome === 'unrehearsed');
  if (stop) {
    const outcome = stop.outcome === 'failed' ? 'FAILED' : 'UNREHEARSED';
    return { outcome, migrations, stoppedAt: stop.name, error: stop.error, unresolved: stop.unresolved };
  }
  if (done.length === 0) return { outcome: 'UP_TO_DATE', migrations };
  return { outcome: done[0]?.outcome === 'applied' ? 'MIGRATED' : 'REHEARSED', migrations };
}
