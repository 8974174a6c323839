import type { Log } from '../project/context.js';

/** How long requests get to finish at shutdown: within the 30 seconds that Kubernetes and others allow. */
const DRAIN_MILLISECONDS = 25_000;

/** `deadline`, on the clock of `performance.now()`, is when to stop waiting for work that is under way. */
type Step = (deadline: number) => unknown;

/** What must be undone at the end. It is undone once, in reverse order, carrying on past failures. */
export class Shutdown {
  readonly #steps: Step[] = [];
  readonly #log: Log;
  #done: Promise<void> | undefined;

  constructor(log: Log) {
    this.#log = log;
  }

  get started(): boolean {
    return this.#done !== undefined;
  }

  add(step: Step): void {
    this.#steps.unshift(step);
  }

  run(): Promise<void> {
    return (this.#done ??= this.#runSteps());
  }

  async #runSteps(): Promise<void> {
    const deadline = performance.now() + DRAIN_MILLISECONDS;
    for (const step of this.#steps) {
      try {
        await step(deadline);
      } catch (err) {
        this.#log.error({ err }, 'A step of shutting down failed');
      }
    }
  }
}
