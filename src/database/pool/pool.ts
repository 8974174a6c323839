import { Inventory } from './open-resources.js';
import { WaitQueue } from './wait-queue.js';

export interface PoolStats {
  readonly budget: number;
  /** Busy, opening or closing. */
  readonly used: number;
  readonly idle: number;
  readonly waiting: number;
}

export interface PoolOptions<Resource> {
  readonly size: number;
  /** Whether owners have shares, so that neither one nor a few of them can take every place. */
  readonly fairShares: boolean;
  /** In milliseconds: how long a claim may wait, and how long an idle resource is kept. */
  readonly waitTimeout: number;
  readonly idleTimeout: number;
  /** The resource counts against the budget until this settles. */
  close(resource: Resource): Promise<void> | void;
  refusal(reason: 'timeout' | 'crowded' | 'closed'): Error;
}

export interface PoolRequest<Resource> {
  /** Resources with one key can stand in for each other. */
  readonly key: string;
  readonly owner: string;
  /** Whether it is held while other code runs, which may claim another. */
  readonly longHeld: boolean;
  /** Whether the claimant holds one already. */
  readonly holding?: boolean | undefined;
  readonly open: () => Promise<Resource> | Resource;
}

interface Pending<Resource> extends PoolRequest<Resource> {
  readonly since: number;
  readonly timer: NodeJS.Timeout;
  readonly resolve: (resource: Resource) => void;
  readonly reject: (error: unknown) => void;
}

const MOST_WAITING = 10_000;
const MOST_WAITING_PER_OWNER = 2_000;
const MOST_OPENING_PER_KEY = 4;
/** How much of a fairShares budget may go to owners beyond their first place. The rest is for those who hold none. */
const SHARE_BEYOND_FIRST = 0.6;
/** Opening costs far more than most uses, so for this long a claim may be overtaken by one that needs no opening. */
const PATIENCE_MS = 100;
/** How long a claim waits for one of its key's own resources, rather than close one that was used this recently. */
const DEFER_MS = 25;
const RECENT_MS = 1000;

/** A bounded set of open resources, such as connections, shared fairly among owners. */
export class Pool<Resource extends object> {
  readonly #options: PoolOptions<Resource>;
  readonly #line = new WaitQueue<Pending<Resource>>();
  readonly #inventory = new Inventory<Resource>();
  readonly #leases = new Map<Resource, PoolRequest<Resource>>();
  readonly #heldBy = new Map<string, number>();
  readonly #underWay = new Set<Promise<void>>();
  readonly #sweeper: NodeJS.Timeout;
  #reminder: NodeJS.Timeout | undefined;
  #used = 0;
  #longHeld = 0;
  #closed = false;

  constructor(options: PoolOptions<Resource>) {
    this.#options = options;
    this.#sweeper = setInterval(() => this.#sweep(), options.idleTimeout / 2).unref();
  }

  acquire(claim: PoolRequest<Resource>): Promise<Resource> {
    if (this.#closed) return Promise.reject(this.#options.refusal('closed'));
    if (this.#line.size === 0 && (claim.holding || this.#withinShare(claim.owner)) && this.#canServe(claim)) {
      return this.#serve(claim);
    }
    if (this.#line.size >= MOST_WAITING || this.#line.countOf(claim.owner) >= MOST_WAITING_PER_OWNER) {
      if (!claim.holding) return Promise.reject(this.#options.refusal('crowded'));
    }
    return new Promise((resolve, reject) => {
      const timer: NodeJS.Timeout = setTimeout(
        () => this.#refuse(pending, this.#options.refusal('timeout')),
        this.#options.waitTimeout,
      );
      const { key, owner, longHeld, holding, open } = claim;
      const pending = { key, owner, longHeld, holding, open, since: performance.now(), timer, resolve, reject };
      this.#line.add(pending);
      this.#dispatch();
    });
  }

  /** Gives a leased resource back, for the next claim. */
  release(resource: Resource): void {
    if (!this.#leases.has(resource)) return;
    if (!this.#inventory.putIdle(resource)) {
      this.discard(resource);
      return;
    }
    this.#endLease(resource);
    this.#dispatch();
  }

  /** Closes a resource, leased or idle. */
  discard(resource: Resource): void {
    this.#track(this.#discard(resource));
  }

  /** Closes the key's idle resources, and those in use as they come back. It waits only for the first. */
  async disconnect(key: string): Promise<void> {
    const closing = Promise.all(this.#inventory.retire(key).map((resource) => this.#discard(resource)));
    this.#track(closing);
    await closing;
  }

  /** Whether any resource of the key is open. */
  isOpen(key: string): boolean {
    return (this.#inventory.groupOf(key)?.open ?? 0) > 0;
  }

  stats(): PoolStats {
    return { budget: this.#options.size, used: this.#used, idle: this.#inventory.idle.size, waiting: this.#line.size };
  }

  /** Closes every resource, in use or not, and refuses all claims. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    clearTimeout(this.#reminder);
    for (const pending of this.#line.all()) this.#refuse(pending, this.#options.refusal('closed'));
    for (const resource of this.#inventory.all()) this.discard(resource);
    await Promise.all(this.#underWay);
  }

  #dispatch(): void {
    const mayGo = (owner: string) => this.#withinShare(owner);
    while (this.#line.size > 0 && this.#used < this.#options.size) {
      let next = this.#line.find((claim) => this.#canServe(claim), mayGo);
      if (!next) {
        this.#dispatchLater();
        return;
      }
      if (this.#mustEvict(next) && !next.holding && performance.now() - next.since < PATIENCE_MS) {
        next = this.#line.find((claim) => !this.#mustEvict(claim) && this.#canServe(claim), mayGo) ?? next;
      }
      const served = next;
      clearTimeout(served.timer);
      this.#line.remove(served, true);
      this.#serve(served).then(served.resolve, served.reject);
    }
  }

  /** A claim that defers must get its turn even if nothing is given back. */
  #dispatchLater(): void {
    this.#reminder ??= setTimeout(() => {
      this.#reminder = undefined;
      this.#dispatch();
    }, DEFER_MS).unref();
  }

  #withinShare(owner: string): boolean {
    const { fairShares, size } = this.#options;
    const held = this.#heldBy.get(owner);
    if (!fairShares || held === undefined) return true;
    return held < size - this.#used && this.#used - this.#heldBy.size < size * SHARE_BEYOND_FIRST;
  }

  #canServe(claim: PoolRequest<Resource> | Pending<Resource>): boolean {
    const { key, longHeld, holding } = claim;
    const { size } = this.#options;
    if (this.#used >= size || (longHeld && this.#longHeld >= size - reserveOf(size, holding))) return false;
    const group = this.#inventory.groupOf(key);
    if (group?.idle.length) return true;
    // What hangs while it opens must not take many places: a key proves itself with one.
    if (group && group.opening >= (group.open === 0 ? 1 : MOST_OPENING_PER_KEY)) return false;
    return this.#inventory.opening < Math.max(2, size / 2) && !this.#defers(claim);
  }

  /** Without this, keys that are all busy would close each other's resources at every small burst. */
  #defers(claim: PoolRequest<Resource> | Pending<Resource>): boolean {
    if (claim.holding || !this.isOpen(claim.key) || !this.#mustEvict(claim)) return false;
    const now = performance.now();
    const [longestIdleSince = now] = this.#inventory.idle.values();
    return now - longestIdleSince < RECENT_MS && (!('since' in claim) || now - claim.since < DEFER_MS);
  }

  #mustEvict({ key }: PoolRequest<Resource>): boolean {
    return !this.#inventory.groupOf(key)?.idle.length && this.#used + this.#inventory.idle.size >= this.#options.size;
  }

  #serve(claim: PoolRequest<Resource>): Promise<Resource> {
    const [evicted] = this.#mustEvict(claim) ? this.#inventory.idle.keys() : [];
    this.#count(claim, 1);
    const resource = this.#inventory.takeIdle(claim.key);
    if (resource) {
      this.#leases.set(resource, claim);
      return Promise.resolve(resource);
    }
    const opening = this.#open(claim, evicted);
    this.#track(opening);
    return opening;
  }

  async #open(claim: PoolRequest<Resource>, evicted: Resource | undefined): Promise<Resource> {
    const opened = this.#inventory.expect(claim.key);
    let resource: Resource | undefined;
    try {
      await (evicted && this.#destroy(evicted));
      const fresh = await claim.open();
      if (this.#closed) {
        await this.#destroy(fresh);
        throw this.#options.refusal('closed');
      }
      this.#leases.set(fresh, claim);
      return (resource = fresh);
    } catch (error) {
      this.#count(claim, -1);
      // With nothing open that could come back, those who wait for this key would only fail in turn.
      const doomed = this.isOpen(claim.key) ? [] : this.#line.all().filter(({ key }) => key === claim.key);
      for (const pending of doomed) this.#refuse(pending, error);
      throw error;
    } finally {
      opened(resource);
      this.#dispatch();
    }
  }

  async #discard(resource: Resource): Promise<void> {
    if (!this.#inventory.has(resource)) return;
    this.#endLease(resource);
    this.#used += 1;
    await this.#destroy(resource);
    this.#used -= 1;
    this.#dispatch();
  }

  async #destroy(resource: Resource): Promise<void> {
    this.#inventory.remove(resource);
    try {
      await this.#options.close(resource);
    } catch {
      // Nothing more can be done for it, and its place must not be lost.
    }
  }

  #endLease(resource: Resource): void {
    const claim = this.#leases.get(resource);
    if (claim && this.#leases.delete(resource)) this.#count(claim, -1);
  }

  #count({ owner, longHeld }: PoolRequest<Resource>, change: 1 | -1): void {
    const held = (this.#heldBy.get(owner) ?? 0) + change;
    if (held === 0) this.#heldBy.delete(owner);
    else this.#heldBy.set(owner, held);
    this.#used += change;
    if (longHeld) this.#longHeld += change;
  }

  #refuse(pending: Pending<Resource>, error: unknown): void {
    clearTimeout(pending.timer);
    this.#line.remove(pending, false);
    pending.reject(error);
  }

  #track(work: Promise<unknown>): void {
    const settled: Promise<void> = Promise.allSettled([work]).then(() => void this.#underWay.delete(settled));
    this.#underWay.add(settled);
  }

  #sweep(): void {
    const oldest = performance.now() - this.#options.idleTimeout;
    for (const [resource, since] of this.#inventory.idle) if (since < oldest) this.discard(resource);
  }
}

/**
 * How many places a longHeld claim must leave to others. First claims leave some for those who hold one, and these
 * leave one for a read, which always ends. So holders cannot all be waiting for each other.
 */
function reserveOf(size: number, holding: boolean | undefined): number {
  if (size < 5) return holding || size === 1 ? 0 : 1;
  return holding ? 1 : Math.max(2, Math.floor(size / 10));
}
