/** The resources of one key. */
export interface Group<Resource> {
  readonly key: string;
  readonly idle: Resource[];
  opening: number;
  open: number;
}

/** What a budget has open, by key, and which of it is idle. */
export class Inventory<Resource> {
  readonly #groups = new Map<string, Group<Resource>>();
  readonly #groupOf = new Map<Resource, Group<Resource>>();
  readonly #idle = new Map<Resource, number>();
  #opening = 0;

  /** Since when each has been idle, oldest first. */
  get idle(): ReadonlyMap<Resource, number> {
    return this.#idle;
  }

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

  /** The one that was used last, so that the others can grow old. */
  takeIdle(key: string): Resource | undefined {
    const resource = this.#groups.get(key)?.idle.pop();
    if (resource) this.#idle.delete(resource);
    return resource;
  }

  /** False if its group has been retired, and it must be closed instead. */
  putIdle(resource: Resource): boolean {
    const group = this.#groupOf.get(resource);
    if (!group || this.#groups.get(group.key) !== group) return false;
    group.idle.push(resource);
    this.#idle.set(resource, performance.now());
    return true;
  }

  /** Counts one as opening. Call the result with the resource, or with nothing if it failed. */
  expect(key: string): (resource: Resource | undefined) => void {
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

  /** Makes later claims of the key start another group. Returns this one's idle resources. */
  retire(key: string): Resource[] {
    const idle = [...(this.#groups.get(key)?.idle ?? [])];
    this.#groups.delete(key);
    return idle;
  }

  #forgetIfEmpty(group: Group<Resource>): void {
    if (group.open + group.opening === 0 && this.#groups.get(group.key) === group) this.#groups.delete(group.key);
  }
}
