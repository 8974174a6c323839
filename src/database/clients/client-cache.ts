import type { Placement } from '../session.js';
import type { TenantClient } from './tenant-client.js';

/**
 * A least-recently-used cache of tenants' clients. A client that a session is using is never evicted, so the cache can
 * exceed `max` while more than that many tenants have requests running.
 */
export class ClientCache {
  readonly #max: number;
  readonly #build: (placement: Placement) => TenantClient;
  /** By tenant id. A client is inserted anew on each use, so the least recently used comes first. */
  readonly #clients = new Map<string, TenantClient>();
  #built = 0;
  #evicted = 0;

  constructor(max: number, build: (placement: Placement) => TenantClient) {
    this.#max = max;
    this.#build = build;
  }

  /**
   * Finds or builds the tenant's client, which the caller must `release`. A cached client for another connection
   * string, as after the tenant has moved, is retired.
   */
  acquire(placement: Placement): TenantClient {
    const { id, databaseUrl } = placement;
    if (this.#clients.get(id)?.databaseUrl !== databaseUrl) this.retire(id);
    let client = this.#clients.get(id);
    if (client) this.#clients.delete(id);
    else {
      client = this.#build(placement);
      this.#built++;
    }
    this.#clients.set(id, client);
    client.sessions++;
    this.#evict();
    return client;
  }

  /**
   * When a client's last session releases it, the client is closed if it has been retired meanwhile. It is also dropped
   * if its database has not passed the checks, so that tenants that cannot be served take no room in the cache.
   */
  release(client: TenantClient): void {
    if (--client.sessions > 0) return;
    if (this.#clients.get(client.tenantId) !== client) client.close();
    else if (!client.verified) this.retire(client.tenantId);
    else this.#evict();
  }

  /**
   * Takes a tenant's client out of the cache. It is closed now, or when the last session that uses it has released it.
   */
  retire(tenantId: string): void {
    const client = this.#clients.get(tenantId);
    this.#clients.delete(tenantId);
    if (client?.sessions === 0) client.close();
  }

  clear(): void {
    for (const id of this.#clients.keys()) this.retire(id);
  }

  stats(): { clients: number; clientsBuilt: number; clientsEvicted: number } {
    return { clients: this.#clients.size, clientsBuilt: this.#built, clientsEvicted: this.#evicted };
  }

  #evict(): void {
    if (this.#clients.size <= this.#max) return;
    for (const [id, { sessions }] of this.#clients) {
      if (sessions > 0) continue;
      this.retire(id);
      this.#evicted++;
      if (this.#clients.size <= this.#max) return;
    }
  }
}
