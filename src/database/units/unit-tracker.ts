import { AsyncLocalStorage } from 'node:async_hooks';
import type { Unit } from './unit.js';

/** Something that code can run inside: a unit of work, or the callback of `Databases.maintain`, which has no owner. */
type Scope = Unit | { readonly owner: undefined; readonly holdsConnection: boolean };

/** The scopes that some code is inside, as a list from the innermost outwards. */
interface Frame {
  readonly scope: Scope;
  readonly outer: Frame | undefined;
}

/** How long tracking stays on after its last user, so that it is not switched off and on between requests. */
const LINGER_MS = 1000;

/**
 * Uses `AsyncLocalStorage` to tell which units of work the calling code is inside. It never chooses a tenant: a session
 * already knows its tenant, and asks only which of its own units the code is in.
 *
 * Before Node 24, an enabled `AsyncLocalStorage` slows every promise in the process. So it is enabled only between
 * `retain` and `release`, and a process that serves only reads does not pay for it.
 */
export class UnitTracker {
  readonly #storage = new AsyncLocalStorage<Frame>();
  #users = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Whether the calling code is inside any scope, of any tenant, that holds a connection. */
  get holdsConnection(): boolean {
    for (let frame = this.#storage.getStore(); frame; frame = frame.outer) if (frame.scope.holdsConnection) return true;
    return false;
  }

  /** The innermost of `owner`'s units that the calling code is inside. */
  enclosingUnit(owner: object): Unit | undefined {
    for (let frame = this.#storage.getStore(); frame; frame = frame.outer) {
      if (frame.scope.owner === owner) return frame.scope;
    }
    return undefined;
  }

  /** Runs `work`, and all the code that it starts, inside `scope`. The caller must have called `retain`. */
  run<Result>(scope: Scope, work: () => PromiseLike<Result>): Promise<Result> {
    // `work` may return a Prisma query, which starts only when it is awaited. That has to happen inside the scope.
    return this.#storage.run({ scope, outer: this.#storage.getStore() }, async () => await work());
  }

  /** Runs `work`, which holds a connection outside any unit of work. Until it ends, `holdsConnection` is true in it. */
  async runHoldingConnection<Result>(work: () => Promise<Result>): Promise<Result> {
    const scope = { owner: undefined, holdsConnection: true };
    this.retain();
    try {
      return await this.run(scope, work);
    } finally {
      scope.holdsConnection = false;
      this.release();
    }
  }

  /** Keeps tracking on until the matching call of `release`. */
  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users > 0) return;
    this.#timer?.refresh();
    this.#timer ??= setTimeout(() => {
      if (this.#users === 0) this.#storage.disable();
    }, LINGER_MS).unref();
  }
}
