import type { Log } from '../../project/context.js';
import type { Changes } from '../tables/change-log.js';
import { withReadTimeout, READ_TIMEOUT_MS } from './read-timeout.js';

const POLL_MS = 250;

export interface ChangePollerOptions {
  /** The revision of the catalog to start from. */
  readonly revision: number;
  readonly changesSince: (revision: number) => Promise<Changes>;
  readonly onChanges: (ids: Changes['ids']) => void;
  /** How long polls may keep failing before `expired` becomes true. */
  readonly graceMs: number;
  readonly log: Log;
}

/**
 * Finds out which tenants other processes have changed, by polling the catalog's change log four times a second. A
 * notification from another process only triggers an early poll, so a lost notification delays a change and never hides
 * it.
 */
export class ChangePoller {
  readonly #options: ChangePollerOptions;
  readonly #timer: NodeJS.Timeout;
  /** Every change up to this revision has been reported. */
  #revision: number;
  #polling: Promise<void> | undefined;
  /** The poll that will start when `#polling` ends. */
  #queued: Promise<void> | undefined;
  #failingSince: number | undefined;
  #closed = false;

  constructor(options: ChangePollerOptions) {
    this.#options = options;
    this.#revision = options.revision;
    this.#timer = setInterval(() => {
      if (!this.#polling) this.pollNow();
    }, POLL_MS).unref();
  }

  /** Whether polls have been failing for longer than the grace period, so that cached records cannot be trusted. */
  get expired(): boolean {
    return this.#silentFor(this.#options.graceMs);
  }

  /**
   * Whether polls have been failing for so long that a lookup should fail at once, and not wait for its own timeout.
   */
  get down(): boolean {
    return this.#silentFor(READ_TIMEOUT_MS);
  }

  /** Resolves once every change that was committed before this call has been reported. */
  catchUp(): Promise<void> {
    if (this.#closed) return Promise.resolve();
    if (!this.#polling) return (this.#polling = this.#poll().finally(() => (this.#polling = undefined)));
    // The running poll may have read the log just before another process committed the change that this caller is
    // waiting for. So the caller cannot share it, and shares the next poll with any others who arrive meanwhile.
    const next = () => {
      this.#queued = undefined;
      return this.catchUp();
    };
    return (this.#queued ??= this.#polling.then(next, next));
  }

  /** Polls without waiting for the timer. A failure is logged, and the timer tries again. */
  pollNow(): void {
    this.catchUp().catch(() => undefined);
  }

  /** Reports a change that this process has just committed, without waiting for a poll. */
  committed(revision: number, ids: readonly string[]): void {
    // After a gap, the revisions in between are other processes' changes, which the next poll still has to report.
    if (revision === this.#revision + 1) this.#revision = revision;
    if (ids.length > 0) this.#options.onChanges(ids);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    await this.#polling?.catch(() => undefined);
  }

  #silentFor(milliseconds: number): boolean {
    return this.#failingSince !== undefined && performance.now() - this.#failingSince >= milliseconds;
  }

  async #poll(): Promise<void> {
    const { changesSince, onChanges, graceMs, log } = this.#options;
    const began = performance.now();
    let changes: Changes;
    try {
      changes = await withReadTimeout(changesSince(this.#revision));
    } catch (error) {
      if (this.#failingSince === undefined) {
        log.warn({ err: error }, `The catalog cannot be read. Known tenants keep serving for ${graceMs / 1000} s.`);
      }
      this.#failingSince ??= began;
      throw error;
    }
    if (this.#failingSince !== undefined) log.info('The catalog can be read again.');
    this.#failingSince = undefined;
    this.#revision = changes.ids === 'all' ? changes.revision : Math.max(this.#revision, changes.revision);
    if (changes.ids.length > 0) onChanges(changes.ids);
  }
}
