interface Waiter {
  readonly limit: number;
  readonly grant: () => void;
}

/**
 * A counting semaphore with a timeout, which serves waiters in order of arrival. Each caller names its own limit, so
 * one with a higher limit can get a permit while those with a lower one still wait.
 */
export class Semaphore {
  readonly #waiters = new Set<Waiter>();
  #held = 0;

  /** How many permits are out. */
  get held(): number {
    return this.#held;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Takes a permit once fewer than `limit` are out. Resolves to false if that takes over `timeout` milliseconds. */
  async acquire(limit: number, timeout: number): Promise<boolean> {
    if (this.#held < limit) {
      this.#held++;
      return true;
    }
    return new Promise((resolve) => {
      const settle = (granted: boolean) => {
        clearTimeout(timer);
        this.#waiters.delete(waiter);
        resolve(granted);
      };
      const waiter = { limit, grant: () => settle(true) };
      const timer = setTimeout(settle, timeout, false);
      this.#waiters.add(waiter);
    });
  }

  /**
   * Hands the permit straight to the first waiter whose limit allows it, so that no newcomer can take it in between.
   */
  release(): void {
    for (const waiter of this.#waiters) {
      if (this.#held <= waiter.limit) {
        waiter.grant();
        return;
      }
    }
    this.#held--;
  }
}
