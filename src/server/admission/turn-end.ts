/**
 * Gathers the requests that arrive in one turn of the event loop. Resumed together, they go through each step of the
 * way one after another while its code is in the processor's caches, and none is interrupted by the database waking
 * for the one before. A request that arrives alone waits for nothing but the end of the turn.
 */
export class TurnEnd {
  #next: Promise<void> | undefined;

  wait(): Promise<void> {
    return (this.#next ??= new Promise((resolve) => {
      setImmediate(() => {
        this.#next = undefined;
        resolve();
      });
    }));
  }
}
