interface Bounds {
  /** How many jobs may run at once. */
  readonly running: number;
  /** How many jobs of one key may wait. */
  readonly waitingPerKey: number;
  /** How many jobs may wait in all. */
  readonly waiting: number;
}

/** Runs a few jobs at a time. Keys take turns, so one key's backlog does not hold up the others. */
export class FairQueue {
  readonly #bounds: Bounds;
  /** The waiting jobs of each key. The first key in the map goes next, and is then moved to the end. */
  readonly #queues = new Map<string, (() => void)[]>();
  #running = 0;
  #waiting = 0;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
  }

  /** Runs `job` when its turn comes. If the queue is full, it returns `undefined` in place of a promise. */
  run<Result>(key: string, job: () => Promise<Result>): Promise<Result> | undefined {
    return this.#acquire(key)
      ?.then(job)
      .finally(() => this.#release());
  }

  #acquire(key: string): Promise<void> | undefined {
    if (this.#running < this.#bounds.running) {
      this.#running++;
      return Promise.resolve();
    }
    const queue = this.#queues.get(key) ?? [];
    if (queue.length >= this.#bounds.waitingPerKey || this.#waiting >= this.#bounds.waiting) return undefined;
    this.#queues.set(key, queue);
    this.#waiting++;
    return new Promise((start) => queue.push(start));
  }

  /** Passes a finished job's place to the next job that waits, or frees it if there is none. */
  #release(): void {
    const next = this.#queues.entries().next();
    if (next.done) {
      this.#running--;
      return;
    }
    const [key, queue] = next.value;
    queue.shift()?.();
    this.#waiting--;
    this.#queues.delete(key);
    if (queue.length > 0) this.#queues.set(key, queue);
  }
}
