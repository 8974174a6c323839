import type { Log } from '../../project/context.js';
import { withReadTimeout, READ_TIMEOUT_MS } from './read-timeout.js';
import type { Changes } from '../tables/change-log.js';

const POLL_MS = 250;

export interface ChangePollerOptions {
  readonly revision: number;
  readonly changesSince: (revision: number) => Promise<Changes>;
  readonly onChanges: (ids: Changes['ids']) => void;
  /** How long the catalog may stay silent before what was read from it counts as expired. */
  readonly graceMs: number;
  readonly log: Log;
}

/** Follows the catalog's changes by polling. A notification only hastens a poll, so losing one loses nothing. */
export class ChangePoller {
  readonly #options: ChangePollerOptions;
  readonly #timer: NodeJS.Timeout;
  #revision: number;
  #polling: Promise<void> | undefined;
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

  /** Whether the catalog has been silent for longer than the grace. */
  get expired(): boolean {
    return this.#silentFor(this.#options.graceMs);
  }

  /** Whether it has been silent for so long that nobody should wait for it. The polls go on. */
  get down(): boolean {
    return this.#silentFor(READ_TIMEOUT_MS);
  }

  /** Resolves once every change that was committed before this call has been reported. */
  catchUp(): Promise<void> {
    if (this.#closed) return Promise.resolve();
    if (!this.#polling) return (this.#polling = this.#poll().finally(() => (this.#polling = undefined)));
    // The poll under way may have read before the caller's change, so callers share the next one.
    const next = () => {
      this.#queued = undefined;
      return this.catchUp();
    };
    return (this.#queued ??= this.#polling.then(next, next));
  }

  pollNow(): void {
    this.catchUp().catch(() => undefined);
  }

  /** Reports a change that this process has just committed, without waiting for a poll. */
  committed(revision: number, ids: readonly string[]): void {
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
