import { RowhouseError } from '../../errors.js';

export interface SchedulerLimits {
  /** A tenant's requests that may run at once. */
  readonly concurrency: number;
  /** A tenant's requests that may start in one turn of the event loop. */
  readonly perTurn: number;
  /** A tenant's requests that may wait, and the bytes that their bodies may hold. */
  readonly queueLength: number;
  readonly queueBytes: number;
  readonly waitMilliseconds: number;
}

const DEFAULT_LIMITS = { perTurn: 1, queueLength: 1000, queueBytes: 32 * 1024 * 1024, waitMilliseconds: 10_000 };

interface Waiter {
  readonly bytes: number;
  readonly deadline: number;
  readonly start: () => void;
  readonly refuse: (error: RowhouseError) => void;
}

interface Lane {
  readonly id: string;
  readonly queue: Waiter[];
  queuedBytes: number;
  running: number;
  startedThisTurn: number;
  expiry: NodeJS.Timeout | undefined;
}

/**
 * Shares the process between tenants. Node handles every readable socket before it looks for new input, so a limit on
 * concurrency alone would still put a quiet tenant behind all of a busy one's requests. Each tenant therefore starts
 * only a few requests per turn of the event loop, and the rest wait in a queue of its own.
 */
export class Scheduler {
  readonly #limits: SchedulerLimits;
  /** Only tenants with a request running, waiting or started in this turn have a lane. */
  readonly #lanes = new Map<string, Lane>();
  #stirred = new Set<Lane>();
  #running = 0;
  #waiting = 0;

  constructor(limits: Pick<SchedulerLimits, 'concurrency'> & Partial<SchedulerLimits>) {
    this.#limits = { ...DEFAULT_LIMITS, ...limits };
  }

  get running(): number {
    return this.#running;
  }

  get waiting(): number {
    return this.#waiting;
  }

  /** Returns nothing if the request may start now, and otherwise a promise of its turn. Once started, it must `leave`. */
  enter(tenantId: string, bytes: number): Promise<void> | undefined {
    let lane = this.#lanes.get(tenantId);
    if (!lane) {
      lane = { id: tenantId, queue: [], queuedBytes: 0, running: 0, startedThisTurn: 0, expiry: undefined };
      this.#lanes.set(tenantId, lane);
    }
    if (lane.queue.length > 0 || !this.#hasRoom(lane)) return this.#enqueue(lane, bytes);
    this.#start(lane);
    return undefined;
  }

  leave(tenantId: string): void {
    const lane = this.#lanes.get(tenantId) as Lane;
    lane.running -= 1;
    this.#running -= 1;
    this.#stir(lane);
  }

  #hasRoom(lane: Lane): boolean {
    return lane.running < this.#limits.concurrency && lane.startedThisTurn < this.#limits.perTurn;
  }

  #start(lane: Lane): void {
    lane.running += 1;
    lane.startedThisTurn += 1;
    this.#running += 1;
    this.#stir(lane);
  }

  #enqueue(lane: Lane, bytes: number): Promise<void> {
    const { queueLength, queueBytes, waitMilliseconds } = this.#limits;
    if (lane.queue.length >= queueLength || lane.queuedBytes >= queueBytes) {
      throw new RowhouseError('RATE_LIMITED', 'This tenant has too many requests waiting. Send fewer at once.');
    }
    lane.queuedBytes += bytes;
    this.#waiting += 1;
    lane.expiry ??= setTimeout(() => this.#expire(lane), waitMilliseconds);
    const deadline = performance.now() + waitMilliseconds;
    return new Promise((start, refuse) => lane.queue.push({ bytes, deadline, start, refuse }));
  }

  #dequeue(lane: Lane): Waiter {
    const waiter = lane.queue.shift() as Waiter;
    lane.queuedBytes -= waiter.bytes;
    this.#waiting -= 1;
    return waiter;
  }

  #expire(lane: Lane): void {
    const now = performance.now();
    while (lane.queue[0] && lane.queue[0].deadline <= now) {
      this.#dequeue(lane).refuse(
        new RowhouseError('TENANT_UNAVAILABLE', 'This tenant is busy with earlier requests. Try again shortly.'),
      );
    }
    lane.expiry = lane.queue[0] && setTimeout(() => this.#expire(lane), lane.queue[0].deadline - now);
  }

  /** Has the lane looked at when this turn ends. */
  #stir(lane: Lane): void {
    if (this.#stirred.size === 0) setImmediate(this.#nextTurn);
    this.#stirred.add(lane);
  }

  readonly #nextTurn = (): void => {
    const lanes = this.#stirred;
    this.#stirred = new Set();
    for (const lane of lanes) {
      lane.startedThisTurn = 0;
      while (lane.queue.length > 0 && this.#hasRoom(lane)) {
        this.#start(lane);
        this.#dequeue(lane).start();
      }
      if (lane.queue.length > 0) continue;
      clearTimeout(lane.expiry);
      lane.expiry = undefined;
      if (lane.running === 0) this.#lanes.delete(lane.id);
    }
  };
}
