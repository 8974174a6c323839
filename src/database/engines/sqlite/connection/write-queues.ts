import { setTimeout as sleep } from 'node:timers/promises';
import { Semaphore } from './semaphore.js';
import { SqliteOutage, isBusy } from './sqlite-errors.js';

const POLL_MS = 2;
/** Another process can only poll for the lock. An unbroken run of writers pauses now and then, to let it in. */
const RUN_MS = 200;
const PAUSE_MS = 3 * POLL_MS;
/** After a statement that stopped the process for this long, its file rests for as long, up to a limit. */
const SLOW_MS = 100;
const LONGEST_REST_MS = 1000;

interface Queue {
  readonly gate: Semaphore;
  runningSince: number;
  /** Since when another process has had the lock. */
  lockedSince: number | undefined;
}

/** Whose turn it is at each file. A file that nobody is writing to has no entry. */
export class WriteQueues {
  readonly #queues = new Map<string, Queue>();
  readonly #rests = new Map<string, Promise<void>>();

  /** Waits for this process's earlier writers. The caller must `leave`. */
  async enter(file: string, milliseconds: number): Promise<void> {
    const queue = this.#queues.get(file) ?? {
      gate: new Semaphore(),
      runningSince: performance.now(),
      lockedSince: undefined,
    };
    this.#queues.set(file, queue);
    if (!(await queue.gate.enter(1, milliseconds)))
      throw new SqliteOutage(queue.lockedSince === undefined ? 'busy' : 'locked');
    if (performance.now() - queue.runningSince < RUN_MS || queue.lockedSince !== undefined) return;
    await sleep(PAUSE_MS);
    queue.runningSince = performance.now();
  }

  leave(file: string): void {
    const queue = this.#queues.get(file);
    queue?.gate.leave();
    if (queue?.gate.inside === 0) this.#queues.delete(file);
  }

  /**
   * Repeats `attempt`, for one who has the turn, until another process lets go. Time that it spent in the queue while
   * the file was locked counts too, so that a long queue fails together.
   */
  async outwait<Result>(file: string, arrived: number, milliseconds: number, attempt: () => Result): Promise<Result> {
    const queue = this.#queues.get(file) as Queue;
    for (;;) {
      try {
        const result = attempt();
        queue.lockedSince = undefined;
        return result;
      } catch (error) {
        if (!isBusy(error)) throw error;
        queue.lockedSince ??= performance.now();
        if (performance.now() - Math.max(arrived, queue.lockedSince) >= milliseconds) throw error;
      }
      await sleep(POLL_MS);
    }
  }

  noteDuration(file: string, milliseconds: number): void {
    if (milliseconds < SLOW_MS || this.#rests.has(file)) return;
    const rest = sleep(Math.min(milliseconds, LONGEST_REST_MS)).then(() => void this.#rests.delete(file));
    this.#rests.set(file, rest);
  }

  /** Present while the file must let others run. */
  restOf(file: string): Promise<void> | undefined {
    return this.#rests.get(file);
  }
}
