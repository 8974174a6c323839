import { limitExceeded } from '../../api/limits.js';

/** Limits how many of something each tenant may hold open in this process, such as WebSockets or subscriptions. */
export class TenantQuota {
  readonly #held = new Map<string, number>();
  readonly #what: string;
  readonly #limit: number;

  /** `what` names the things in the error's message, in the plural. */
  constructor(what: string, limit: number) {
    this.#what = what;
    this.#limit = limit;
  }

  /** Takes one for the tenant, or throws `LIMIT_EXCEEDED`. Returns the function that gives it back. */
  take(tenantId: string): () => void {
    const held = this.#held.get(tenantId) ?? 0;
    if (held >= this.#limit) throw limitExceeded(`The number of this tenant's open ${this.#what}`, this.#limit);
    this.#held.set(tenantId, held + 1);
    return () => {
      const left = (this.#held.get(tenantId) as number) - 1;
      if (left === 0) this.#held.delete(tenantId);
      else this.#held.set(tenantId, left);
    };
  }
}
