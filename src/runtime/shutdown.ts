import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../project/context.js';

/** How long requests get to finish. Kubernetes and others kill a process 30 seconds after asking it to stop. */
const DRAIN_MILLISECONDS = 25_000;

/** `deadline` is when to stop waiting for work in flight, on the clock of `performance.now()`. */
type Step = (deadline: number) => unknown;

/**
 * The steps that close what has been opened. Whoever opens something adds the step that closes it, and `run` takes the
 * steps in reverse order, so that nothing closes before the things that use it. A step that fails is logged, and the
 * rest still run.
 */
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

  /** Adds a step that waits for work in flight: until `isBusy` returns false, or until the deadline. */
  waitWhile(isBusy: () => boolean): void {
    this.add(async (deadline) => {
      while (isBusy() && performance.now() < deadline) await sleep(20);
    });
  }

  /** Runs the steps. A second call waits for the first, and runs nothing again. */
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
