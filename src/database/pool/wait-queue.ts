export interface Waiter {
  readonly owner: string;
  /** It goes before all who are not. */
  readonly holding?: boolean | undefined;
}

/** Waiters in the order of their turns: owners go round, and each owner's go in the order they came. */
export class WaitQueue<Entry extends Waiter> {
  readonly #holding = new Set<Entry>();
  readonly #byOwner = new Map<string, Set<Entry>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  countOf(owner: string): number {
    return this.#byOwner.get(owner)?.size ?? 0;
  }

  add(entry: Entry): void {
    this.#size += 1;
    if (entry.holding) this.#holding.add(entry);
    else this.#byOwner.set(entry.owner, (this.#byOwner.get(entry.owner) ?? new Set<Entry>()).add(entry));
  }

  /** Takes it out, and sends its owner to the back if it was `served`. */
  remove(entry: Entry, served: boolean): void {
    const line = entry.holding ? this.#holding : this.#byOwner.get(entry.owner);
    if (!line?.delete(entry)) return;
    this.#size -= 1;
    if (entry.holding || (line.size > 0 && !served)) return;
    this.#byOwner.delete(entry.owner);
    if (line.size > 0) this.#byOwner.set(entry.owner, line);
  }

  /** The first in turn that `accepts`. An owner's that are not `holding` are passed over unless it `mayGo`. */
  find(accepts: (entry: Entry) => boolean, mayGo: (owner: string) => boolean): Entry | undefined {
    for (const entry of this.#holding) if (accepts(entry)) return entry;
    for (const [owner, line] of this.#byOwner) {
      if (mayGo(owner)) for (const entry of line) if (accepts(entry)) return entry;
    }
    return undefined;
  }

  all(): Entry[] {
    return [this.#holding, ...this.#byOwner.values()].flatMap((line) => [...line]);
  }
}
