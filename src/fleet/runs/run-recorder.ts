import { randomUUID } from 'node:crypto';
import type { RunKind, RunResult } from '../../catalog/run-entry.js';
import type { Fleet } from '../fleet.js';
import type { Conclusion, Progress, RunOptions } from './run.js';

/** How often progress is saved while it keeps changing. */
const SAVE_MS = 250;
/** How often it is saved when it does not change, which shows other processes that the run is still alive. */
const HEARTBEAT_MS = 1000;
/** How many runs of each kind the catalog keeps for each tenant, and how many of those that have no one tenant. */
const KEPT = 50;

/**
 * What a long operation reports its progress to. It saves the progress in the catalog a few times a second, and aborts
 * `signal` when a save finds that someone has asked to cancel the run.
 */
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

  /** Reports progress, and throws if the run has been cancelled. Call it only where it is safe to stop. */
  checkpoint(step: string, done = 0, total?: number): void {
    this.report({ step, done, total });
    this.signal.throwIfAborted();
  }

  /** Reports progress without stopping for a cancellation. */
  report(progress: Progress): void {
    this.#progress = progress;
    if (progress.result) this.#unsaved.push(progress.result);
    this.#onProgress?.(progress);
  }

  /** Adds the run to the catalog, and starts saving its progress. */
  async open(kind: RunKind, tenantId: string | undefined): Promise<void> {
    await this.#fleet.catalog.updateRuns(async ({ runs }) => {
      await runs.add(this.id, kind, tenantId);
      await runs.prune(kind, tenantId, KEPT);
    });
    this.#timer = setInterval(() => {
      if (this.#progress === this.#saved.progress && Date.now() - this.#saved.at < HEARTBEAT_MS) return;
      this.#saving ??= this.#save().finally(() => (this.#saving = undefined));
    }, SAVE_MS).unref();
  }

  /** Saves how the run ended, with any progress that is not saved yet. */
  async close(conclusion: Conclusion): Promise<void> {
    clearInterval(this.#timer);
    await this.#saving;
    await this.#save(conclusion);
  }

  /**
   * A failure is only logged, since the operation must not fail for lack of a progress report. Results that were not
   * saved go with the next save.
   */
  async #save(conclusion?: Conclusion): Promise<void> {
    const progress = this.#progress;
    const results = [...this.#unsaved];
    const now = new Date();
    try {
      await this.#fleet.catalog.updateRuns(async ({ runs, runResults }) => {
        const saved = await runs.saveProgress(this.id, progress, now);
        if (!saved) return;
        if (saved.cancelRequested) this.#controller.abort();
        await runResults.add(this.id, results);
        if (conclusion) await runs.finish(this.id, { ...conclusion, status: conclusion.status ?? 'SUCCEEDED' }, now);
      });
      this.#unsaved.splice(0, results.length);
      this.#saved = { progress, at: Date.now() };
    } catch (error) {
      this.#fleet.log.warn({ err: error, run: this.id }, "A run's progress could not be recorded in the catalog.");
    }
  }
}
