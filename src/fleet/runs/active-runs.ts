import { RowhouseError } from '../../errors.js';

/** The runs that this process is carrying out, so that it can stop them cleanly before it closes its databases. */
export class ActiveRuns {
  readonly #runs = new Map<AbortController, Promise<unknown>>();
  #closed = false;

  /** Runs `work`, and gives it a controller that `close` aborts. Refuses new work once `close` has been called. */
  async track<Result>(work: (controller: AbortController) => Promise<Result>): Promise<Result> {
    if (this.#closed) throw new RowhouseError('TENANT_UNAVAILABLE', 'The server is stopping. Try again shortly.');
    const controller = new AbortController();
    const running = work(controller);
    this.#runs.set(controller, running);
    try {
      return await running;
    } finally {
      this.#runs.delete(controller);
    }
  }

  /** Cancels every run, and waits until each has undone or finished its current step. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const controller of this.#runs.keys()) controller.abort();
    await Promise.allSettled(this.#runs.values());
  }
}
