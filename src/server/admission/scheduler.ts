import { RowhouseError } from '../../errors.js';

export interface SchedulerLimits {
  /** How many of one tenant's requests may run at once. */
  readonly concurrency: number;
  /** How many of one tenant's requests may start in one turn of the event loop. */
  readonly perTurn: number;
  /** How many of one tenant's requests may wait. */
  readonly queueLength: number;
  /** How many bytes the bodies of one tenant's waiting requests may hold. */
  readonly queueBytes: number;
  /** How long a request may wait before it is refused. */
  readonly waitMilliseconds: number;
}

const DEFAULT_LIMITS = { perTurn: 1, queueLength: 1000, queueBytes: 32 * 1024 * 1024, waitMilliseconds: 10_000 };

interface Waiter {
  readonly bytes: number;
  readonly deadline: number;
  readonly start: () => void;
  readonly refuse: (error: RowhouseError) => void;
}

/** One tenant's waiting requests, oldest first, and the counts that decide when the next may start. */
interface TenantQueue {
  readonly tenantId: string;
  readonly waiters: Waiter[];
  queuedBytes: number;
  running: number;
  startedThisTurn: number;
  /** The timer that refuses the requests that have waited too long. */
  expiry: NodeJS.Timeout | undefined;
}

/**
 * Decides when each request starts, so that a busy tenant cannot starve a quiet one. A request calls `enter` after its
 * tenant's rate limit has let it through, and `leave` when it has been answered.
 *
 * A limit on concurrency would not be enough. In each turn of the event loop, Node handles every readable socket before
 * it looks for new input, so a quiet tenant's request would still wait behind all those that a busy tenant had already
 * sent. Each tenant may therefore start only a few requests in each turn, and the rest wait in a queue of its own.
 */
export class Scheduler {
  readonly #limits: SchedulerLimits;
  /** By tenant id. A tenant is here only while it has a request running, waiting or started in this turn. */
  readonly #queues = new Map<string, TenantQueue>();
  /** The queues in which a request has started or ended in this turn of the event loop. */
  #changed = new Set<TenantQueue>();
  #running = 0;
  #waiting = 0;
  #endOfTurn: Promise<void> | undefined;

  constructor(limits: Pick<SchedulerLimits, 'concurrency'> & Partial<SchedulerLimits>) {
    this.#limits = { ...DEFAULT_LIMITS, ...limits };
  }

  get running(): number {
    return this.#running;
  }

  get waiting(): number {
    return this.#waiting;
  }

  /**
   * Resolves at the end of this turn of the event loop. All the requests that arrive in one turn wait on the same
   * promise, and so resume together. They then take each step one after another, while its code is in the processor's
   * caches, and none is interrupted by the database waking up to answer the one before. A request that arrives alone
   * waits for nothing but the end of the turn.
   */
  endOfTurn(): Promise<void> {
    return (this.#endOfTurn ??= new Promise((resolve) => {
      setImmediate(() => {
        this.#endOfTurn = undefined;
        resolve();
      });
    }));
  }

  /**
   * Returns nothing if the request may start now, and otherwise a promise that resolves when it may. A request that has
   * started must call `leave`.
   *
   * It throws `RATE_LIMITED` if the tenant's queue is full, and the promise rejects with `TENANT_UNAVAILABLE` if the
   * wait is too long. The request has then not started, and must not call `leave`.
   */
  enter(tenantId: string, bytes: number): Promise<void> | undefined {
    let queue = this.#queues.get(tenantId);
    if (!queue) {
      queue = { tenantId, waiters: [], queuedBytes: 0, running: 0, startedThisTurn: 0, expiry: undefined };
      this.#queues.set(tenantId, queue);
    }
    if (queue.waiters.length > 0 || !this.#hasRoom(queue)) return this.#enqueue(queue, bytes);
    this.#start(queue);
    return undefined;
  }

  leave(tenantId: string): void {
    const queue = this.#queues.get(tenantId) as TenantQueue;
    queue.running -= 1;
    this.#running -= 1;
    this.#markChanged(queue);
  }

  #hasRoom(queue: TenantQueue): boolean {
    return queue.running < this.#limits.concurrency && queue.startedThisTurn < this.#limits.perTurn;
  }

  #start(queue: TenantQueue): void {
    queue.running += 1;
    queue.startedThisTurn += 1;
    this.#running += 1;
    this.#markChanged(queue);
  }

  #enqueue(queue: TenantQueue, bytes: number): Promise<void> {
    const { queueLength, queueBytes, waitMilliseconds } = this.#limits;
    if (queue.waiters.length >= queueLength || queue.queuedBytes >= queueBytes) {
      throw new RowhouseError('RATE_LIMITED', 'This tenant has too many requests waiting. Send fewer at once.');
    }
    queue.queuedBytes += bytes;
    this.#waiting += 1;
    queue.expiry ??= setTimeout(() => this.#expire(queue), waitMilliseconds);
    const deadline = performance.now() + waitMilliseconds;
    return new Promise((start, refuse) => queue.waiters.push({ bytes, deadline, start, refuse }));
  }

  #dequeue(queue: TenantQueue): Waiter {
    const waiter = queue.waiters.shift() as Waiter;
    queue.queuedBytes -= waiter.bytes;
    this.#waiting -= 1;
    return waiter;
  }

  #expire(queue: TenantQueue): void {
    const now = performance.now();
    while (queue.waiters[0] && queue.waiters[0].deadline <= now) {
      this.#dequeue(queue).refuse(
        new RowhouseError('TENANT_UNAVAILABLE', 'This tenant is busy with earlier requests. Try again shortly.'),
      );
    }
    queue.expiry = queue.waiters[0] && setTimeout(() => this.#expire(queue), queue.waiters[0].deadline - now);
  }

  /** Makes sure that `#startWaiters` looks at this queue when the current turn of the event loop ends. */
  #markChanged(queue: TenantQueue): void {
    if (this.#changed.size === 0) setImmediate(this.#startWaiters);
    this.#changed.add(queue);
  }

  /** Gives each changed queue a new turn: starts the requests that it has room for, and forgets it if it is idle. */
  readonly #startWaiters = (): void => {
    const queues = this.#changed;
    this.#changed = new Set();
    for (const queue of queues) {
      queue.startedThisTurn = 0;
      while (queue.waiters.length > 0 && this.#hasRoom(queue)) {
        this.#start(queue);
        this.#dequeue(queue).start();
      }
      if (queue.waiters.length > 0) continue;
      clearTimeout(queue.expiry);
      queue.expiry = undefined;
      if (queue.running === 0) this.#queues.delete(queue.tenantId);
    }
  };
}
