/** What the queue needs to know of a waiting request. */
export interface Waiter {
  /** Whom the request is for, which is usually a tenant. */
  readonly owner: string;
  /** Whether its caller already holds a resource that others may be waiting for. Such a request goes first. */
  readonly holding?: boolean | undefined;
}

/**
 * The requests that are waiting for a pool's resources. Owners are served round-robin, and each owner's requests in the
 * order in which they came, so one owner's long backlog does not delay another's single request.
 */
export class WaitQueue<Entry extends Waiter> {
  readonly #holding = new Set<Entry>();
  /** The other requests. The map's own order is the order in which the owners will be served. */
  readonly #byOwner = new Map<string, Set<Entry>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** How many requests an owner has waiting, apart from those that are `holding`. */
  countOf(owner: string): number {
    return this.#byOwner.get(owner)?.size ?? 0;
  }

  add(entry: Entry): void {
    this.#size += 1;
    if (entry.holding) this.#holding.add(entry);
    else this.#byOwner.set(entry.owner, (this.#byOwner.get(entry.owner) ?? new Set<Entry>()).add(entry));
  }

  /**
   * Takes a request out. If it was `served`, and not refused, its owner's other requests move behind all other owners.
   */
  remove(entry: Entry, served: boolean): void {
    const queue = entry.holding ? this.#holding : this.#byOwner.get(entry.owner);
    if (!queue?.delete(entry)) return;
    this.#size -= 1;
    if (entry.holding || (queue.size > 0 && !served)) return;
    this.#byOwner.delete(entry.owner);
    if (queue.size > 0) this.#byOwner.set(entry.owner, queue);
  }

  /**
   * The first request, in the order of service, for which `accepts` is true. If `ownerMayGo` is false for an owner, its
   * requests are passed over, apart from those that are `holding`.
   */
  find(accepts: (entry: Entry) => boolean, ownerMayGo: (owner: string) => boolean): Entry | undefined {
    for (const entry of this.#holding) if (accepts(entry)) return entry;
    for (const [owner, queue] of this.#byOwner) {
      if (ownerMayGo(owner)) for (const entry of queue) if (accepts(entry)) return entry;
    }
    return undefined;
  }

  all(): Entry[] {
    return [this.#holding, ...this.#byOwner.values()].flatMap((queue) => [...queue]);
  }
}
