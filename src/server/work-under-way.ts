import { setTimeout as sleep } from 'node:timers/promises';

/** Counts work that holds no connection of Rowhouse's own server, so that closing can wait for it. */
export class WorkUnderWay {
  #count = 0;

  /** Returns the function to call, once, when the work has ended. */
  begin(): () => void {
    this.#count += 1;
    return () => void (this.#count -= 1);
  }

  async finish(deadline: number): Promise<void> {
    while (this.#count > 0 && performance.now() < deadline) await sleep(20);
  }
}
