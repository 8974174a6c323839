import { AsyncLocalStorage } from 'node:async_hooks';

/** Something that code can run inside: a unit of work, or maintenance. */
export interface UnitScope {
  /** The session that it belongs to, if any. */
  readonly owner: object | undefined;
  readonly holdsConnection: boolean;
}

interface Frame {
  readonly scope: UnitScope;
  readonly outer: Frame | undefined;
}

const LINGER_MS = 1000;

/**
 * Tells which unit of work running code is inside. It never chooses a tenant: a session asks only for its own units.
 * Before Node 24, tracking slows every promise in the process, so it is on only while somebody needs it.
 */
export class UnitContext {
  readonly #storage = new AsyncLocalStorage<Frame>();
  #users = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Whether the running code keeps a connection from others. */
  get holding(): boolean {
    for (let frame = this.#storage.getStore(); frame; frame = frame.outer) if (frame.scope.holdsConnection) return true;
    return false;
  }

  /** The innermost scope of `owner` that the running code is in. */
  scopeOf(owner: object): UnitScope | undefined {
    let frame = this.#storage.getStore();
    while (frame && frame.scope.owner !== owner) frame = frame.outer;
    return frame?.scope;
  }

  /** Call `retain` first. */
  run<Result>(scope: UnitScope, work: () => PromiseLike<Result>): Promise<Result> {
    // A lazy query that `work` returns starts when it is awaited, which must happen inside.
    return this.#storage.run({ scope, outer: this.#storage.getStore() }, async () => await work());
  }

  /** Runs `work`, which keeps a connection until it ends. */
  async hold<Result>(work: () => Promise<Result>): Promise<Result> {
    const scope = { owner: undefined, holdsConnection: true };
    this.retain();
    try {
      return await this.run(scope, work);
    } finally {
      scope.holdsConnection = false;
      this.release();
    }
  }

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
