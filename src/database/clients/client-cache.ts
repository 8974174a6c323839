import type { Placement } from '../session.js';
import type { TenantClient } from './tenant-client.js';

/** The clients of the tenants that were used last. One that is in use is never evicted. */
export class ClientCache {
  readonly #max: number;
  readonly #build: (placement: Placement) => TenantClient;
  /** By tenant id, the longest unused first. */
  readonly #clients = new Map<string, TenantClient>();
  #built = 0;
  #evicted = 0;

  constructor(max: number, build: (placement: Placement) => TenantClient) {
    this.#max = max;
    this.#build = build;
  }

  /** Finds or builds the client for this connection string. Give it back with `release`. */
  lease(placement: Placement): TenantClient {
    const { id, databaseUrl } = placement;
    if (this.#clients.get(id)?.databaseUrl !== databaseUrl) this.retire(id);
    let client = this.#clients.get(id);
    if (client) this.#clients.delete(id);
    else {
      client = this.#build(placement);
      this.#built++;
    }
    this.#clients.set(id, client);
    client.users++;
    this.#evict();
    return client;
  }

  release(client: TenantClient): void {
    if (--client.users > 0) return;
    if (this.#clients.get(client.tenantId) !== client) client.close();
    else if (!client.verified) this.retire(client.tenantId);
    else this.#evict();
  }

  /** Forgets a tenant's client, which closes once its users have finished. */
  retire(tenantId: string): void {
    const client = this.#clients.get(tenantId);
    this.#clients.delete(tenantId);
    if (client?.users === 0) client.close();
  }

  clear(): void {
    for (const id of this.#clients.keys()) this.retire(id);
  }

  stats(): { clients: number; clientsBuilt: number; clientsEvicted: number } {
    return { clients: this.#clients.size, clientsBuilt: this.#built, clientsEvicted: this.#evicted };
  }

  #evict(): void {
    if (this.#clients.size <= this.#max) return;
    for (const [id, { users }] of this.#clients) {
      if (users > 0) continue;
      this.retire(id);
      this.#evicted++;
      if (this.#clients.size <= this.#max) return;
    }
  }
}
