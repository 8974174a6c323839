import type { ApolloServerPlugin, GraphQLRequestContext, GraphQLRequestListener } from '@apollo/server';
import { LRUCache } from 'lru-cache';
import type { Context } from '../../project/context.js';

type Entries = LRUCache<string, string>;
type Cache = GraphQLRequestContext<Context>['cache'];

const boundedEntries = (maxSize: number): Entries =>
  new LRUCache({ maxSize, maxEntrySize: maxSize / 16, sizeCalculation: (text, key) => text.length + key.length + 100 });

/** One tenant's view of a store that all tenants share. Each key is prefixed with the tenant's id. */
class TenantCache implements Cache {
  readonly #entries: Entries;
  readonly #tenantId: string;

  constructor(entries: Entries, tenantId: string) {
    this.#entries = entries;
    this.#tenantId = tenantId;
  }

  get(key: string): Promise<string | undefined> {
    return Promise.resolve(this.#entries.get(`${this.#tenantId}:${key}`));
  }

  set(key: string, value: string, options?: { ttl?: number | null }): Promise<void> {
    this.#entries.set(`${this.#tenantId}:${key}`, value, { ttl: Math.ceil((options?.ttl ?? 0) * 1000) });
    return Promise.resolve();
  }

  delete(key: string): Promise<boolean> {
    return Promise.resolve(this.#entries.delete(`${this.#tenantId}:${key}`));
  }
}

/**
 * Keeps Apollo Server's two caches of text apart by tenant, since one server answers them all. One is the cache that
 * plugins use, such as a response cache. The other holds automatic persisted queries, whose text may contain a tenant's
 * data.
 *
 * This must be the first plugin, so that no other sees the shared cache.
 */
export function tenantCachesPlugin(): ApolloServerPlugin<Context> {
  const forPlugins = boundedEntries(16_000_000);
  const persisted = boundedEntries(8_000_000);

  /** Fills in the text of a query that came as a hash alone, and stores the text of one that came with both. */
  function persistedQueryListener(requestContext: GraphQLRequestContext<Context>): GraphQLRequestListener<Context> {
    const { request, metrics, contextValue } = requestContext;
    const { sha256Hash } = request.extensions?.persistedQuery as { sha256Hash?: unknown };
    const key = `${contextValue.tenant.id}:${typeof sha256Hash === 'string' ? sha256Hash : ''}`;
    const registering = request.query !== undefined;
    request.query ??= persisted.get(key);
    return {
      didResolveSource() {
        // Apollo Server takes a query whose text was filled in above for a registration, so its figures are corrected.
        Object.assign(metrics, { persistedQueryHit: !registering, persistedQueryRegister: registering });
        return Promise.resolve();
      },
      // The text is stored only now, when Apollo Server has checked it against its hash and validated it.
      didResolveOperation({ source }) {
        if (registering) persisted.set(key, source);
        return Promise.resolve();
      },
    };
  }

  return {
    requestDidStart(requestContext) {
      (requestContext as { cache: Cache }).cache = new TenantCache(forPlugins, requestContext.contextValue.tenant.id);
      const isPersisted = Boolean(requestContext.request.extensions?.persistedQuery);
      return Promise.resolve(isPersisted ? persistedQueryListener(requestContext) : undefined);
    },
  };
}
