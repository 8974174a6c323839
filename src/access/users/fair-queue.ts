interface Bounds {
  readonly running: number;
  readonly waitingPerKey: number;
  readonly waiting: number;
}

/** Runs a few jobs at a time. Keys take turns, so one key's backlog does not hold up the others. */
export class FairQueue {
  readonly #bounds: Bounds;
  /** In the order of their turns. */
  readonly #queues = new Map<string, (() => void)[]>();
  #running = 0;
  #waiting = 0;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
  }

  /** The job's result, or `undefined` if there is no room to wait. */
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
