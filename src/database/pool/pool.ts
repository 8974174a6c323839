import { OpenResources } from './open-resources.js';
import { WaitQueue } from './wait-queue.js';

/** The state of a pool at one moment. */
export interface PoolStats {
  /** The most resources that may be open at once. */
  readonly budget: number;
  /** How many are in use, being opened or being closed. */
  readonly used: number;
  readonly idle: number;
  /** How many requests are queued. */
  readonly waiting: number;
}

export interface PoolOptions<Resource> {
  /** The most resources that may be open at once, over all keys. */
  readonly size: number;
  /** Whether each owner is held to a share of the pool, so that neither one owner nor a few can take all of it. */
  readonly fairShares: boolean;
  /** In milliseconds: how long a request may wait in the queue. */
  readonly waitTimeout: number;
  /** In milliseconds: how long an idle resource is kept open. */
  readonly idleTimeout: number;
  /** Closes a resource, which counts against the pool's size until this settles. */
  close(resource: Resource): Promise<void> | void;
  /** Makes the error for a request that waited too long, found the queue full, or met a pool that has been closed. */
  refusal(reason: 'timeout' | 'crowded' | 'closed'): Error;
}

/** A request for one resource. */
export interface PoolRequest<Resource> {
  /** Which resources will do. Those with the same key are interchangeable, as the connections to one database are. */
  readonly key: string;
  /** Whom the request is for, which is usually a tenant. The pool is shared out fairly between owners. */
  readonly owner: string;
  /**
   * Whether the resource will be held while other code runs, as in a transaction. That code may ask for a second one.
   */
  readonly longHeld: boolean;
  /** Whether the caller already holds a resource. It then goes ahead of the queue, and may exceed its owner's share. */
  readonly holding?: boolean | undefined;
  /** Opens a resource for the key. It is called only if none is idle. */
  readonly open: () => Promise<Resource> | Resource;
}

interface QueuedRequest<Resource> extends PoolRequest<Resource> {
  readonly since: number;
  readonly timer: NodeJS.Timeout;
  readonly resolve: (resource: Resource) => void;
  readonly reject: (error: unknown) => void;
}

const MAX_WAITING = 10_000;
const MAX_WAITING_PER_OWNER = 2_000;
const MAX_OPENING_PER_KEY = 4;
/**
 * The part of the pool that owners' second and later resources may fill. The rest is kept for owners that hold none.
 */
const SHARE_BEYOND_FIRST = 0.6;
/**
 * Opening a resource costs far more than most uses of one. So for this long, a request that needs another key's
 * resource closed and its own opened may be overtaken by a request that does not.
 */
const OVERTAKE_MS = 100;
/** How long a request waits for one of its own key's resources to come back, before it closes a recently used one. */
const WAIT_FOR_OWN_MS = 25;
/** An idle resource counts as recently used for this long. */
const RECENT_MS = 1000;

/**
 * A bounded pool of resources of many kinds, such as the connections to all the databases on one server. An ordinary
 * connection pool serves one database, and one of those for each tenant would put no bound on the total. This one adds:
 *
 * - **Eviction.** When the pool is full and nothing is idle for a request's key, it closes the longest idle resource of
 *   another key to make room.
 * - **Fairness.** Waiting owners are served round-robin, and with `fairShares` a busy owner cannot fill the pool.
 * - **No deadlock.** Code that holds one resource may ask for another. Such requests go first, and some of the pool is
 *   reserved for them: see `reservedFromLongHeld`.
 */
export class Pool<Resource extends object> {
  readonly #options: PoolOptions<Resource>;
  readonly #queue = new WaitQueue<QueuedRequest<Resource>>();
  readonly #resources = new OpenResources<Resource>();
  /** The resources that are handed out, each with the request that it was handed to. */
  readonly #inUse = new Map<Resource, PoolRequest<Resource>>();
  /** How many resources each owner holds or is opening. An owner that has none has no entry. */
  readonly #heldBy = new Map<string, number>();
  /** The openings and closings that `close` has to wait for. */
  readonly #underWay = new Set<Promise<void>>();
  readonly #sweeper: NodeJS.Timeout;
  #dispatchTimer: NodeJS.Timeout | undefined;
  /** How many resources are in use, being opened or being closed. */
  #used = 0;
  /** How many of those are for `longHeld` requests. */
  #longHeld = 0;
  #closed = false;

  constructor(options: PoolOptions<Resource>) {
    this.#options = options;
    this.#sweeper = setInterval(() => this.#sweep(), options.idleTimeout / 2).unref();
  }

  /** Resolves to a resource for the request's key, which the caller must pass to `release` or `discard`. */
  acquire(request: PoolRequest<Resource>): Promise<Resource> {
    if (this.#closed) return Promise.reject(this.#options.refusal('closed'));
    if (this.#queue.size === 0 && (request.holding || this.#withinShare(request.owner)) && this.#canServe(request)) {
      return this.#serve(request);
    }
    if (this.#queue.size >= MAX_WAITING || this.#queue.countOf(request.owner) >= MAX_WAITING_PER_OWNER) {
      if (!request.holding) return Promise.reject(this.#options.refusal('crowded'));
    }
    return new Promise((resolve, reject) => {
      const timer: NodeJS.Timeout = setTimeout(
        () => this.#refuse(queued, this.#options.refusal('timeout')),
        this.#options.waitTimeout,
      );
      const { key, owner, longHeld, holding, open } = request;
      const queued = { key, owner, longHeld, holding, open, since: performance.now(), timer, resolve, reject };
      this.#queue.add(queued);
      this.#dispatch();
    });
  }

  /** Gives a resource back, to be used again. */
  release(resource: Resource): void {
    if (!this.#inUse.has(resource)) return;
    if (!this.#resources.putIdle(resource)) {
      this.discard(resource);
      return;
    }
    this.#endUse(resource);
    this.#dispatch();
  }

  /** Closes a resource, whether it is in use or idle. */
  discard(resource: Resource): void {
    this.#track(this.#discard(resource));
  }

  /** Closes the key's idle resources and waits for that. Those in use are closed later, as they are released. */
  async disconnect(key: string): Promise<void> {
    const closing = Promise.all(this.#resources.retire(key).map((resource) => this.#discard(resource)));
    this.#track(closing);
    await closing;
  }

  /** Whether any resource of the key is open. */
  isOpen(key: string): boolean {
    return (this.#resources.groupOf(key)?.open ?? 0) > 0;
  }

  stats(): PoolStats {
    return { budget: this.#options.size, used: this.#used, idle: this.#resources.idle.size, waiting: this.#queue.size };
  }

  /** Closes every resource, in use or not, and refuses all waiting and later requests. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    clearTimeout(this.#dispatchTimer);
    for (const queued of this.#queue.all()) this.#refuse(queued, this.#options.refusal('closed'));
    for (const resource of this.#resources.all()) this.discard(resource);
    await Promise.all(this.#underWay);
  }

  /** Serves as many waiting requests as can be served now. It is called whenever that may have changed. */
  #dispatch(): void {
    const ownerMayGo = (owner: string) => this.#withinShare(owner);
    while (this.#queue.size > 0 && this.#used < this.#options.size) {
      let next = this.#queue.find((request) => this.#canServe(request), ownerMayGo);
      if (!next) {
        this.#dispatchLater();
        return;
      }
      if (this.#mustEvict(next) && !next.holding && performance.now() - next.since < OVERTAKE_MS) {
        next = this.#queue.find((request) => !this.#mustEvict(request) && this.#canServe(request), ownerMayGo) ?? next;
      }
      const served = next;
      clearTimeout(served.timer);
      this.#queue.remove(served, true);
      this.#serve(served).then(served.resolve, served.reject);
    }
  }

  /** Looks at the queue again soon, since a request that `#waitsForOwn` must be served even if nothing is released. */
  #dispatchLater(): void {
    this.#dispatchTimer ??= setTimeout(() => {
      this.#dispatchTimer = undefined;
      this.#dispatch();
    }, WAIT_FOR_OWN_MS).unref();
  }

  /**
   * Whether an owner may have one more resource. Its first is always allowed. After that it must hold fewer than are
   * still free, which limits a lone owner to half of the pool, and the second and later resources of all owners
   * together are held to `SHARE_BEYOND_FIRST`.
   */
  #withinShare(owner: string): boolean {
    const { fairShares, size } = this.#options;
    const held = this.#heldBy.get(owner);
    if (!fairShares || held === undefined) return true;
    return held < size - this.#used && this.#used - this.#heldBy.size < size * SHARE_BEYOND_FIRST;
  }

  /** Whether the request could be given an idle resource now, or could start opening one. Shares are checked apart. */
  #canServe(request: PoolRequest<Resource> | QueuedRequest<Resource>): boolean {
    const { key, longHeld, holding } = request;
    const { size } = this.#options;
    if (this.#used >= size || (longHeld && this.#longHeld >= size - reservedFromLongHeld(size, holding))) return false;
    const group = this.#resources.groupOf(key);
    if (group?.idle.length) return true;
    // A database that hangs while it is being connected to must not tie up much of the pool. So a key with nothing open
    // gets one attempt at a time, and the openings of all keys together may fill only half of the pool.
    if (group && group.opening >= (group.open === 0 ? 1 : MAX_OPENING_PER_KEY)) return false;
    return this.#resources.opening < Math.max(2, size / 2) && !this.#waitsForOwn(request);
  }

  /**
   * Whether the request should wait a moment for one of its key's busy resources, and not yet evict another key's.
   * Without this, keys that are all active would close each other's resources at every small burst of requests.
   */
  #waitsForOwn(request: PoolRequest<Resource> | QueuedRequest<Resource>): boolean {
    if (request.holding || !this.isOpen(request.key) || !this.#mustEvict(request)) return false;
    const now = performance.now();
    const [longestIdleSince = now] = this.#resources.idle.values();
    return now - longestIdleSince < RECENT_MS && (!('since' in request) || now - request.since < WAIT_FOR_OWN_MS);
  }

  /** Whether the key has nothing idle, and the pool has no room to open a resource without closing one. */
  #mustEvict({ key }: PoolRequest<Resource>): boolean {
    return !this.#resources.groupOf(key)?.idle.length && this.#used + this.#resources.idle.size >= this.#options.size;
  }

  #serve(request: PoolRequest<Resource>): Promise<Resource> {
    const [evicted] = this.#mustEvict(request) ? this.#resources.idle.keys() : [];
    this.#count(request, 1);
    const resource = this.#resources.takeIdle(request.key);
    if (resource) {
      this.#inUse.set(resource, request);
      return Promise.resolve(resource);
    }
    const opening = this.#open(request, evicted);
    this.#track(opening);
    return opening;
  }

  async #open(request: PoolRequest<Resource>, evicted: Resource | undefined): Promise<Resource> {
    const opened = this.#resources.startOpening(request.key);
    let resource: Resource | undefined;
    try {
      await (evicted && this.#destroy(evicted));
      const fresh = await request.open();
      if (this.#closed) {
        await this.#destroy(fresh);
        throw this.#options.refusal('closed');
      }
      this.#inUse.set(fresh, request);
      return (resource = fresh);
    } catch (error) {
      this.#count(request, -1);
      // If the key has nothing open that could be released, the requests that wait for it would each try to open a
      // resource and fail in the same way, one after another. So they all get this error now.
      const sameKey = this.isOpen(request.key) ? [] : this.#queue.all().filter(({ key }) => key === request.key);
      for (const queued of sameKey) this.#refuse(queued, error);
      throw error;
    } finally {
      opened(resource);
      this.#dispatch();
    }
  }

  async #discard(resource: Resource): Promise<void> {
    if (!this.#resources.has(resource)) return;
    this.#endUse(resource);
    // The resource counts against the pool's size until it has really closed.
    this.#used += 1;
    await this.#destroy(resource);
    this.#used -= 1;
    this.#dispatch();
  }

  async #destroy(resource: Resource): Promise<void> {
    this.#resources.remove(resource);
    try {
      await this.#options.close(resource);
    } catch {
      // Nothing more can be done for a resource that fails to close, and the pool must still get its capacity back.
    }
  }

  #endUse(resource: Resource): void {
    const request = this.#inUse.get(resource);
    if (request && this.#inUse.delete(resource)) this.#count(request, -1);
  }

  #count({ owner, longHeld }: PoolRequest<Resource>, change: 1 | -1): void {
    const held = (this.#heldBy.get(owner) ?? 0) + change;
    if (held === 0) this.#heldBy.delete(owner);
    else this.#heldBy.set(owner, held);
    this.#used += change;
    if (longHeld) this.#longHeld += change;
  }

  #refuse(queued: QueuedRequest<Resource>, error: unknown): void {
    clearTimeout(queued.timer);
    this.#queue.remove(queued, false);
    queued.reject(error);
  }

  #track(work: Promise<unknown>): void {
    const settled: Promise<void> = Promise.allSettled([work]).then(() => void this.#underWay.delete(settled));
    this.#underWay.add(settled);
  }

  #sweep(): void {
    const oldest = performance.now() - this.#options.idleTimeout;
    for (const [resource, since] of this.#resources.idle) if (since < oldest) this.discard(resource);
  }
}

/**
 * How much of the pool a `longHeld` request must leave to others. If transactions could fill the pool, and each then
 * asked for a second connection, they would all wait for each other for ever. So a caller's first long-held resource
 * leaves some room for callers that already hold one, and those leave room for one short use, which always ends. A pool
 * of under five is too small for both reserves.
 */
function reservedFromLongHeld(size: number, holding: boolean | undefined): number {
  if (size < 5) return holding || size === 1 ? 0 : 1;
  return holding ? 1 : Math.max(2, Math.floor(size / 10));
}
