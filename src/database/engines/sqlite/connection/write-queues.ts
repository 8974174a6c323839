import { setTimeout as sleep } from 'node:timers/promises';
import { Semaphore } from './semaphore.js';
import { SqliteOutage, isBusy } from './sqlite-errors.js';

/** How often a writer tries again for a lock that another process holds. */
const POLL_MS = 2;
/**
 * Our writers pass the lock straight from one to the next, while a writer in another process can only poll, and so
 * might never find it free. So a queue that has been busy for `BUSY_STREAK_MS` pauses for a few polls, to let that
 * writer in.
 */
const BUSY_STREAK_MS = 200;
const PAUSE_MS = 3 * POLL_MS;

interface WriteQueue {
  /** Its one permit is the turn to write. */
  readonly turn: Semaphore;
  /** When the queue last was empty or paused. */
  busySince: number;
  /** When a writer first found that another process has the lock. It is cleared when a writer gets through. */
  lockedSince: number | undefined;
}

/**
 * A first-come, first-served queue of this process's writers for each file. SQLite allows one writer at a time, and its
 * own way of waiting, the busy timeout, would block the event loop. So a transaction waits here before it asks SQLite
 * for the lock. A statement outside a transaction tries at once, and waits here only if it finds the file locked.
 */
export class WriteQueues {
  /** A file that nobody is writing to has no entry. */
  readonly #queues = new Map<string, WriteQueue>();

  /** Waits for the earlier writers, and throws after `timeout` milliseconds. On success, `leaveTurn` must follow. */
  async takeTurn(file: string, timeout: number): Promise<void> {
    const queue = this.#queues.get(file) ?? {
      turn: new Semaphore(),
      busySince: performance.now(),
      lockedSince: undefined,
    };
    this.#queues.set(file, queue);
    if (!(await queue.turn.acquire(1, timeout)))
      throw new SqliteOutage(queue.lockedSince === undefined ? 'busy' : 'locked');
    if (performance.now() - queue.busySince < BUSY_STREAK_MS || queue.lockedSince !== undefined) return;
    await sleep(PAUSE_MS);
    queue.busySince = performance.now();
  }

  leaveTurn(file: string): void {
    const queue = this.#queues.get(file);
    queue?.turn.release();
    if (queue?.turn.held === 0) this.#queues.delete(file);
  }

  /**
   * Repeats `attempt` until another process lets go of the file's lock, for at most `timeout` milliseconds. Only the
   * writer that has the turn may call it, and `arrived` is when that writer joined the queue. Its time in the queue
   * counts while the file was locked, so that the writers of a long queue fail together, and not one timeout after
   * another.
   */
  async retryWhileLocked<Result>(
    file: string,
    arrived: number,
    timeout: number,
    attempt: () => Result,
  ): Promise<Result> {
    const queue = this.#queues.get(file) as WriteQueue;
    for (;;) {
      try {
        const result = attempt();
        queue.lockedSince = undefined;
        return result;
      } catch (error) {
        if (!isBusy(error)) throw error;
        queue.lockedSince ??= performance.now();
        if (performance.now() - Math.max(arrived, queue.lockedSince) >= timeout) throw error;
      }
      await sleep(POLL_MS);
    }
  }
}
