interface Waiter {
  readonly limit: number;
  readonly admit: () => void;
}

/** Counts those inside, and lets those who wait enter in order of arrival. */
export class Semaphore {
  readonly #waiters = new Set<Waiter>();
  #inside = 0;

  get inside(): number {
    return this.#inside;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Enters once fewer than `limit` are inside. Resolves to false if that takes more than `milliseconds`. */
  async enter(limit: number, milliseconds: number): Promise<boolean> {
    if (this.#inside < limit) {
      this.#inside++;
      return true;
    }
    return new Promise((resolve) => {
      const settle = (entered: boolean) => {
        clearTimeout(timer);
        this.#waiters.delete(waiter);
        resolve(entered);
      };
      const waiter = { limit, admit: () => settle(true) };
      const timer = setTimeout(settle, milliseconds, false);
      this.#waiters.add(waiter);
    });
  }

  leave(): void {
    for (const waiter of this.#waiters) {
      if (this.#inside <= waiter.limit) {
        waiter.admit();
        return;
      }
    }
    this.#inside--;
  }
}
