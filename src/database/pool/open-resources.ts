/** The resources that share a key, such as the connections to one database. */
interface Group<Resource> {
  readonly key: string;
  readonly idle: Resource[];
  /** How many are being opened. */
  opening: number;
  /** How many are open, whether idle or in use. */
  open: number;
}

/**
 * A pool's record of the resources that it has open, by key, and of which are idle. It opens and closes nothing itself.
 */
export class OpenResources<Resource> {
  readonly #groups = new Map<string, Group<Resource>>();
  readonly #groupOf = new Map<Resource, Group<Resource>>();
  readonly #idle = new Map<Resource, number>();
  #opening = 0;

  /** The idle resources of all keys, each with the time at which it became idle. The longest idle comes first. */
  get idle(): ReadonlyMap<Resource, number> {
    return this.#idle;
  }

  /** How many resources are being opened, over all keys. */
  get opening(): number {
    return this.#opening;
  }

  groupOf(key: string): Readonly<Group<Resource>> | undefined {
    return this.#groups.get(key);
  }

  has(resource: Resource): boolean {
    return this.#groupOf.has(resource);
  }

  all(): Resource[] {
    return [...this.#groupOf.keys()];
  }

  /** Takes the key's most recently used idle resource, so that any surplus stays idle long enough to be closed. */
  takeIdle(key: string): Resource | undefined {
    const resource = this.#groups.get(key)?.idle.pop();
    if (resource) this.#idle.delete(resource);
    return resource;
  }

  /**
   * Records a resource as idle. Returns false if its key has been retired since it was opened: it must then be closed.
   */
  putIdle(resource: Resource): boolean {
    const group = this.#groupOf.get(resource);
    if (!group || this.#groups.get(group.key) !== group) return false;
    group.idle.push(resource);
    this.#idle.set(resource, performance.now());
    return true;
  }

  /** Counts a resource as being opened. Call the returned function with it, or with undefined if opening failed. */
  startOpening(key: string): (resource: Resource | undefined) => void {
    const group = this.#groups.get(key) ?? { key, idle: [], opening: 0, open: 0 };
    this.#groups.set(key, group);
    group.opening += 1;
    this.#opening += 1;
    return (resource) => {
      group.opening -= 1;
      this.#opening -= 1;
      if (!resource) {
        this.#forgetIfEmpty(group);
        return;
      }
      group.open += 1;
      this.#groupOf.set(resource, group);
    };
  }

  remove(resource: Resource): void {
    const group = this.#groupOf.get(resource);
    if (!group) return;
    this.#groupOf.delete(resource);
    if (this.#idle.delete(resource)) group.idle.splice(group.idle.indexOf(resource), 1);
    group.open -= 1;
    this.#forgetIfEmpty(group);
  }

  /**
   * Marks all of the key's present resources as not to be used again, and returns the idle ones for closing. Resources
   * that are opened for the key from now on form a new group.
   */
  retire(key: string): Resource[] {
    const idle = [...(this.#groups.get(key)?.idle ?? [])];
    this.#groups.delete(key);
    return idle;
  }

  #forgetIfEmpty(group: Group<Resource>): void {
    if (group.open + group.opening === 0 && this.#groups.get(group.key) === group) this.#groups.delete(group.key);
  }
}
