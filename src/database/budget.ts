import { WaitingLine } from './waiting-line.js';

export interface BudgetStats {
  readonly budget: number;
  /** Busy, opening or closing. */
  readonly used: number;
  readonly idle: number;
  readonly waiting: number;
}

export interface BudgetOptions<Resource> {
  readonly size: number;
  /** Whether an owner may take another only while it holds fewer than are free, so that it cannot take them all. */
  readonly rationed: boolean;
  /** In milliseconds: how long a claim may wait, and how long an idle resource is kept. */
  readonly waitTimeout: number;
  readonly idleTimeout: number;
  /** The resource counts against the budget until this settles. */
  close(resource: Resource): Promise<void> | void;
  refusal(reason: 'timeout' | 'crowded' | 'closed'): Error;
}

export interface Claim<Resource> {
  /** Resources with one key can stand in for each other. */
  readonly key: string;
  readonly owner: string;
  /** Whether it is held while other code runs, which may claim another. */
  readonly lasting: boolean;
  /** Whether the claimant holds one already. */
  readonly holding?: boolean | undefined;
  open(): Promise<Resource> | Resource;
}

interface Pending<Resource> extends Claim<Resource> {
  readonly since: number;
  readonly timer: NodeJS.Timeout;
  resolve(resource: Resource): void;
  reject(error: unknown): void;
}

/** The resources of one key. `disconnect` retires a group, and later claims start another. */
interface Group<Resource> {
  readonly key: string;
  readonly idle: Resource[];
  opening: number;
  open: number;
}

const MOST_WAITING = 10_000;
const MOST_WAITING_PER_OWNER = 2_000;
const MOST_OPENING_PER_KEY = 4;
/** Opening costs far more than most uses, so for this long a claim may be overtaken by one that needs no opening. */
const PATIENCE_MS = 100;

/** A bounded set of open resources, such as connections, shared fairly among owners. */
export class Budget<Resource extends object> {
  readonly #options: BudgetOptions<Resource>;
  readonly #line = new WaitingLine<Pending<Resource>>();
  readonly #groups = new Map<string, Group<Resource>>();
  readonly #groupOf = new Map<Resource, Group<Resource>>();
  /** Since when, oldest first. */
  readonly #idle = new Map<Resource, number>();
  readonly #leases = new Map<Resource, Claim<Resource>>();
  readonly #heldBy = new Map<string, number>();
  readonly #underWay = new Set<Promise<void>>();
  readonly #sweeper: NodeJS.Timeout;
  #used = 0;
  #lasting = 0;
  #opening = 0;
  #closed = false;

  constructor(options: BudgetOptions<Resource>) {
    this.#options = options;
    this.#sweeper = setInterval(() => this.#sweep(), options.idleTimeout / 2).unref();
  }

  acquire(claim: Claim<Resource>): Promise<Resource> {
    if (this.#closed) return Promise.reject(this.#options.refusal('closed'));
    if (this.#line.size === 0 && (claim.holding || this.#withinShare(claim.owner)) && this.#canServe(claim)) {
      return this.#serve(claim);
    }
    if (this.#line.size >= MOST_WAITING || this.#line.countOf(claim.owner) >= MOST_WAITING_PER_OWNER) {
      if (!claim.holding) return Promise.reject(this.#options.refusal('crowded'));
    }
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => this.#refuse(pending, this.#options.refusal('timeout')),
        this.#options.waitTimeout,
      );
      const pending: Pending<Resource> = { ...claim, since: performance.now(), timer, resolve, reject };
      this.#line.add(pending);
      this.#dispatch();
    });
  }

  /** Gives a leased resource back, for the next claim. */
  release(resource: Resource): void {
    const group = this.#groupOf.get(resource);
    if (!group || !this.#leases.has(resource)) return;
    if (this.#groups.get(group.key) !== group) return this.discard(resource);
    this.#endLease(resource);
    group.idle.push(resource);
    this.#idle.set(resource, performance.now());
    this.#dispatch();
  }

  /** Closes a resource, leased or idle. */
  discard(resource: Resource): void {
    if (!this.#groupOf.has(resource)) return;
    this.#endLease(resource);
    this.#used += 1;
    this.#track(this.#destroy(resource).then(() => this.#vacate()));
  }

  /** Closes the key's idle resources, and those in use as they come back. It waits only for the first. */
  async disconnect(key: string): Promise<void> {
    const idle = [...(this.#groups.get(key)?.idle ?? [])];
    this.#groups.delete(key);
    this.#used += idle.length;
    const closing = Promise.all(idle.map((resource) => this.#destroy(resource).then(() => this.#vacate())));
    this.#track(closing);
    await closing;
  }

  /** Whether any resource of the key is open. */
  isOpen(key: string): boolean {
    return (this.#groups.get(key)?.open ?? 0) > 0;
  }

  stats(): BudgetStats {
    return { budget: this.#options.size, used: this.#used, idle: this.#idle.size, waiting: this.#line.size };
  }

  /** Closes every resource, in use or not, and refuses all claims. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    for (const pending of this.#line.all()) this.#refuse(pending, this.#options.refusal('closed'));
    for (const resource of [...this.#groupOf.keys()]) this.discard(resource);
    await Promise.all(this.#underWay);
  }

  #dispatch(): void {
    const mayGo = (owner: string) => this.#withinShare(owner);
    while (this.#line.size > 0 && this.#used < this.#options.size) {
      let next = this.#line.find((claim) => this.#canServe(claim), mayGo);
      if (!next) return;
      if (this.#mustEvict(next) && !next.holding && performance.now() - next.since < PATIENCE_MS) {
        next = this.#line.find((claim) => !this.#mustEvict(claim) && this.#canServe(claim), mayGo) ?? next;
      }
      const served = next;
      clearTimeout(served.timer);
      this.#line.remove(served, true);
      this.#serve(served).then(served.resolve, served.reject);
    }
  }

  #withinShare(owner: string): boolean {
    return !this.#options.rationed || (this.#heldBy.get(owner) ?? 0) < this.#options.size - this.#used;
  }

  #canServe({ key, lasting, holding }: Claim<Resource>): boolean {
    const { size } = this.#options;
    if (this.#used >= size || (lasting && this.#lasting >= size - reserveOf(size, holding))) return false;
    const group = this.#groups.get(key);
    if (group?.idle.length) return true;
    // What hangs while it opens must not take many places: a key proves itself with one.
    if (group && group.opening >= (group.open === 0 ? 1 : MOST_OPENING_PER_KEY)) return false;
    return this.#opening < Math.max(2, size / 2);
  }

  #mustEvict({ key }: Claim<Resource>): boolean {
    return !this.#groups.get(key)?.idle.length && this.#used + this.#idle.size >= this.#options.size;
  }

  #serve(claim: Claim<Resource>): Promise<Resource> {
    const [evicted] = this.#mustEvict(claim) ? this.#idle.keys() : [];
    const group = this.#groups.get(claim.key) ?? { key: claim.key, idle: [], opening: 0, open: 0 };
    this.#count(claim, 1);
    const resource = group.idle.pop();
    if (resource) {
      this.#idle.delete(resource);
      this.#leases.set(resource, claim);
      return Promise.resolve(resource);
    }
    this.#groups.set(claim.key, group);
    const opening = this.#open(claim, group, evicted);
    this.#track(opening);
    return opening;
  }

  async #open(claim: Claim<Resource>, group: Group<Resource>, evicted: Resource | undefined): Promise<Resource> {
    group.opening += 1;
    this.#opening += 1;
    try {
      await (evicted && this.#destroy(evicted));
      const resource = await claim.open();
      group.open += 1;
      this.#groupOf.set(resource, group);
      if (this.#closed) {
        await this.#destroy(resource);
        throw this.#options.refusal('closed');
      }
      this.#leases.set(resource, claim);
      return resource;
    } catch (error) {
      this.#count(claim, -1);
      // With nothing open that could come back, those who wait for this key would only fail in turn.
      const doomed = group.open === 0 && this.#groups.get(claim.key) === group ? this.#line.all() : [];
      for (const pending of doomed) if (pending.key === claim.key) this.#refuse(pending, error);
      throw error;
    } finally {
      group.opening -= 1;
      this.#opening -= 1;
      this.#forgetIfEmpty(group);
      this.#dispatch();
    }
  }

  async #destroy(resource: Resource): Promise<void> {
    const group = this.#groupOf.get(resource);
    if (!group) return;
    this.#groupOf.delete(resource);
    if (this.#idle.delete(resource)) group.idle.splice(group.idle.indexOf(resource), 1);
    group.open -= 1;
    this.#forgetIfEmpty(group);
    await Promise.allSettled([(async () => this.#options.close(resource))()]);
  }

  #vacate(): void {
    this.#used -= 1;
    this.#dispatch();
  }

  #endLease(resource: Resource): void {
    const claim = this.#leases.get(resource);
    if (claim && this.#leases.delete(resource)) this.#count(claim, -1);
  }

  #count({ owner, lasting }: Claim<Resource>, change: 1 | -1): void {
    const held = (this.#heldBy.get(owner) ?? 0) + change;
    if (held === 0) this.#heldBy.delete(owner);
    else this.#heldBy.set(owner, held);
    this.#used += change;
    if (lasting) this.#lasting += change;
  }

  #refuse(pending: Pending<Resource>, error: unknown): void {
    clearTimeout(pending.timer);
    this.#line.remove(pending, false);
    pending.reject(error);
  }

  #forgetIfEmpty(group: Group<Resource>): void {
    if (group.open + group.opening === 0 && this.#groups.get(group.key) === group) this.#groups.delete(group.key);
  }

  #track(work: Promise<unknown>): void {
    const settled: Promise<void> = Promise.allSettled([work]).then(() => void this.#underWay.delete(settled));
    this.#underWay.add(settled);
  }

  #sweep(): void {
    const oldest = performance.now() - this.#options.idleTimeout;
    for (const [resource, since] of this.#idle) if (since < oldest) this.discard(resource);
  }
}

/**
 * How many places a lasting claim must leave to others. First claims leave some for those who hold one, and these
 * leave one for a read, which always ends. So holders cannot all be waiting for each other.
 */
function reserveOf(size: number, holding: boolean | undefined): number {
  if (size < 5) return holding || size === 1 ? 0 : 1;
  return holding ? 1 : Math.max(2, Math.floor(size / 10));
}
