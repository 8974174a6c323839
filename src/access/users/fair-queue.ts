interface Bounds {
  readonly running: number;
  readonly waitingPerKey: number;
  readonly waiting: number;
}

/** Runs a few jobs at a time. Keys take turns, so one key's backlog does not hold up the others. */
export class FairQueue {
  readonly #bounds: Bounds;
  /** In the order of their turns. */
  readonly #lines = new Map<string, (() => void)[]>();
  #running = 0;
  #waiting = 0;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
  }

  /** The job's result, or `undefined` if there is no room to wait. */
  run<Result>(key: string, job: () => Promise<Result>): Promise<Result> | undefined {
    return this.#turn(key)
      ?.then(job)
      .finally(() => this.#handOver());
  }

  #turn(key: string): Promise<void> | undefined {
    if (this.#running < this.#bounds.running) {
      this.#running++;
      return Promise.resolve();
    }
    const line = this.#lines.get(key) ?? [];
    if (line.length >= this.#bounds.waitingPerKey || this.#waiting >= this.#bounds.waiting) return undefined;
    this.#lines.set(key, line);
    this.#waiting++;
    return new Promise((start) => line.push(start));
  }

  #handOver(): void {
    const next = this.#lines.entries().next();
    if (next.done) {
      this.#running--;
      return;
    }
    const [key, line] = next.value;
    line.shift()?.();
    this.#waiting--;
    this.#lines.delete(key);
    if (line.length > 0) this.#lines.set(key, line);
  }
}
