import type { RowChange } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';

/** About how many bytes of changes may wait for one subscriber. A single commit may be larger. */
const MAX_BACKLOG = 16 * 1024 * 1024;

const ROW_OVERHEAD = 256;

/** What one commit did to one model of one tenant. The queues of all its subscribers share the one object. */
export interface Commit {
  readonly topic: string;
  readonly changes: readonly RowChange[];
  /** About how many bytes it holds. */
  readonly weight: number;
}

export function commitOf(topic: string, changes: readonly RowChange[]): Commit {
  return { topic, changes, weight: changes.reduce((sum, { row }) => sum + ROW_OVERHEAD + weigh(row), 0) };
}

function weigh(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  return Object.values(value).reduce((sum: number, item) => sum + weigh(item), 0);
}

const missed = (cause: string) => `This subscription missed changes: ${cause}. Reload and subscribe again.`;

/**
 * The commits that wait for one subscriber. `ChangeHub` pushes them and `ChangeIterator` takes them. A writer never
 * waits for a subscriber: one that falls too far behind is ended with an error instead.
 */
export class SubscriberQueue {
  readonly #onEnd: () => void;
  #commits: Commit[] = [];
  #backlog = 0;
  #ended = false;
  #error: RowhouseError | undefined;
  #wake: (() => void) | undefined;

  constructor(onEnd: () => void) {
    this.#onEnd = onEnd;
  }

  push(commit: Commit): void {
    if (this.#backlog > MAX_BACKLOG) {
      const limit = `at most ${MAX_BACKLOG / 1024 / 1024} MB can wait for it`;
      this.#end(new RowhouseError('LIMIT_EXCEEDED', missed(limit)));
      return;
    }
    this.#commits.push(commit);
    this.#backlog += commit.weight;
    this.#wake?.();
  }

  /**
   * Waits for changes, and takes all that have arrived, in order. Returns `undefined` once the queue is closed, and
   * throws if it ended because changes were missed.
   */
  async take(): Promise<RowChange[] | undefined> {
    while (!this.#ended && this.#commits.length === 0) {
      await new Promise<void>((wake) => (this.#wake = wake));
    }
    if (this.#error) throw this.#error;
    if (this.#ended) return undefined;
    return this.#empty().flatMap((commit) => commit.changes);
  }

  /** Ends the queue with an error that tells the subscriber that some of another process's changes did not arrive. */
  interrupt(): void {
    this.#end(new RowhouseError('TENANT_UNAVAILABLE', missed('those made through another server did not reach it')));
  }

  close(): void {
    this.#end();
  }

  #empty(): Commit[] {
    const commits = this.#commits;
    this.#commits = [];
    this.#backlog = 0;
    return commits;
  }

  #end(error?: RowhouseError): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#error = error;
    this.#empty();
    this.#onEnd();
    this.#wake?.();
  }
}
