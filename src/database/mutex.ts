/**
 * Runs asynchronous functions one at a time, in the order in which they were given. It is not re-entrant: a function
 * that awaits `run` on its own mutex waits for ever.
 */
export class Mutex {
  #busy = false;
  readonly #waiting: (() => void)[] = [];

  /** Whether nothing is running or waiting. */
  get idle(): boolean {
    return !this.#busy;
  }

  /** If the mutex is idle, `work` starts synchronously. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#busy) await new Promise<void>((wake) => this.#waiting.push(wake));
    this.#busy = true;
    try {
      return await work();
    } finally {
      // The mutex stays busy while it passes to the next in the queue, so that a new caller cannot slip in between.
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy = false;
    }
  }

  /** Resolves when every function that has been given so far has ended. */
  drain(): Promise<void> {
    return this.run(() => Promise.resolve());
  }
}
