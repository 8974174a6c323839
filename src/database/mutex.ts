/** Runs work one piece at a time, in the order given. It is not re-entrant. */
export class Mutex {
  #busy = false;
  readonly #waiting: (() => void)[] = [];

  get idle(): boolean {
    return !this.#busy;
  }

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#busy) await new Promise<void>((wake) => this.#waiting.push(wake));
    this.#busy = true;
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy = false;
    }
  }

  /** Waits for all that has been given so far. */
  drain(): Promise<void> {
    return this.run(() => Promise.resolve());
  }
}
