import type { FastifyPluginAsync } from 'fastify';
import { forEachTenant, type ForEachTenantOptions, type TenantResult } from '../fleet/runs/for-each-tenant.js';
import { registerTenant } from '../fleet/tenants/register-tenant.js';
import type { Context, Tenant } from '../project/context.js';
import type { Runtime } from '../runtime/runtime.js';
import { Shutdown } from '../runtime/shutdown.js';
import { requireActive } from '../tenancy/tenant-resolver.js';
import { RateLimiter } from './admission/rate-limiter.js';
import { type ForApollo, forApollo, type ForApolloOptions } from './apollo/for-apollo.js';
import { listen, type Listening } from './http/listen.js';
import { routesPlugin } from './routes-plugin.js';

/**
 * An app and its tenants, as `createRowhouse` opens them. Serve it in one of three ways: by itself with `listen`,
 * inside your Fastify app with `plugin`, or behind your own Apollo Server with `forApollo`. The other methods work
 * without any server, as in a script.
 */
export interface Rowhouse {
  /**
   * Starts an HTTP server with all of Rowhouse's routes, on the `HOST` and `PORT` in the settings. It handles no signal
   * by itself, so call `close` when the process is told to stop.
   *
   * @example
   * ```ts
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const { url } = await rowhouse.listen();
   * console.log(`Serving on ${url}`);
   * process.once('SIGTERM', () => void rowhouse.close());
   * ```
   */
  listen(): Promise<Listening>;

  /**
   * All of Rowhouse's routes, WebSockets included, as a plugin for your own Fastify app. Your app keeps its own body
   * parsers and error handler, and closing it closes Rowhouse.
   *
   * @example
   * ```ts
   * import { fastify } from 'fastify';
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const app = fastify();
   * await app.register(rowhouse.plugin, { prefix: '/api' }); // Tenants are served at /api/graphql.
   * await app.listen({ port: 4000 });
   * ```
   */
  readonly plugin: FastifyPluginAsync;

  /**
   * Gives a context function and a plugin for an Apollo Server that has your own schema and resolvers. Each resolver
   * gets the request's `tenant`, `caller` and `db`, and none of the generated API is served.
   *
   * Access rules do not apply to your resolvers, and a request with no credential arrives with the role `anonymous`, so
   * check `caller` yourself.
   *
   * @example
   * ```ts
   * import { ApolloServer } from '@apollo/server';
   * import { startStandaloneServer } from '@apollo/server/standalone';
   * import { type Context, createRowhouse, RowhouseError } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const { context, plugin } = rowhouse.forApollo();
   *
   * const apollo = new ApolloServer<Context>({
   *   typeDefs: 'type Query { orderCount: Int! }',
   *   resolvers: {
   *     Query: {
   *       orderCount(_parent, _args, { caller, db }) {
   *         if (caller.role !== 'owner') throw new RowhouseError('FORBIDDEN', 'Only an owner may count orders.');
   *         return db.order.count();
   *       },
   *     },
   *   },
   *   plugins: [plugin],
   * });
   * await startStandaloneServer(apollo, { context });
   * ```
   */
  forApollo(options?: ForApolloOptions): ForApollo;

  /**
   * Runs `work` with one tenant's context, outside any request, and resolves to what it returns. The caller has the
   * kind `system` and the role `owner`. Each write commits by itself; use `db.$transaction` to group several. A `db`
   * that is kept after `work` has ended throws.
   *
   * @throws A `RowhouseError` with the code `TENANT_NOT_FOUND` or `TENANT_SUSPENDED`, unless the tenant is active.
   *
   * @example
   * ```ts
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const soldOut = await rowhouse.withTenant('acme', ({ db }) => db.product.findMany({ where: { stock: 0 } }));
   * console.log(soldOut.map(({ sku }) => sku));
   * await rowhouse.close();
   * ```
   */
  withTenant<Result>(slug: string, work: (context: Context) => Result | PromiseLike<Result>): Promise<Result>;

  /**
   * Runs `work` for every active tenant, a few at a time, with a context as in `withTenant`. It resolves to a result
   * for each tenant, in order of slug. A tenant whose `work` throws gets the status `failed`, and the others go on.
   *
   * The `signal` that `work` is given aborts when `options.signal` does, or when Rowhouse is closed.
   *
   * @example
   * ```ts
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * for (const result of await rowhouse.forEachTenant(({ db }) => db.order.count(), { concurrency: 4 })) {
   *   console.log(result.slug, result.status === 'done' ? result.value : result.status);
   * }
   * await rowhouse.close();
   * ```
   */
  forEachTenant<Value>(
    work: (context: Context, signal: AbortSignal) => Value | Promise<Value>,
    options?: ForEachTenantOptions<Value>,
  ): Promise<TenantResult<Value>[]>;

  /**
   * Adds a tenant: creates its database, applies the app's migrations and runs the app's seed. It resolves when the
   * tenant can serve requests.
   *
   * @example
   * ```ts
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const { tenant, apiKey } = await rowhouse.registerTenant({ slug: 'acme', name: 'Acme, Inc.' });
   * console.log(`The API key of ${tenant.name} is ${apiKey}`);
   * await rowhouse.close();
   * ```
   */
  registerTenant(input: {
    /** The tenant's unique name in addresses, such as `acme` in `acme.localhost`. */
    slug: string;
    /** The name to show to people. The default is the slug. */
    name?: string;
    /**
     * The connection string of a database to adopt, or to create if it is missing. Without one, Rowhouse chooses where
     * the tenant's data lives.
     */
    databaseUrl?: string;
  }): Promise<{
    /** The new tenant. */
    tenant: Tenant;
    /** The tenant's first API key, with the role `owner`. Keep it, since it cannot be read again. */
    apiKey: string;
  }>;

  /**
   * Stops Rowhouse. It cancels runs over the fleet, such as `forEachTenant`, waits up to 25 seconds for the requests
   * and `withTenant` calls in flight, and then closes every connection. It is safe to call more than once.
   */
  close(): Promise<void>;
}

/**
 * Builds a `Rowhouse` on a runtime that is already open, and takes over the duty to close it. `rowhouse serve` calls
 * this in place of `createRowhouse`, because it also needs the runtime itself.
 */
export function assembleRowhouse(runtime: Runtime): Rowhouse {
  const { fleet, api, log } = runtime;
  const { catalog } = fleet;
  for (const notice of [...fleet.project.notices, ...api.notices]) log.warn(notice);

  const shutdown = new Shutdown(log);
  shutdown.add(() => runtime.close());

  // `withTenant` calls and the requests of an app's own Apollo Server do not pass through Rowhouse's HTTP server, so
  // closing that server does not wait for them. They are counted here instead.
  let inFlight = 0;
  shutdown.waitWhile(() => inFlight > 0);
  function beginWork(): () => void {
    inFlight += 1;
    return () => void (inFlight -= 1);
  }

  const rateLimiter = new RateLimiter(fleet.settings.rateLimit);
  const routes = routesPlugin(runtime, rateLimiter, shutdown);

  async function close(): Promise<void> {
    // Runs are cancelled at once, and not in their place among the steps of the shutdown. A run that is moving a tenant
    // holds up that tenant's requests, and the earlier steps wait for those very requests.
    await Promise.all([fleet.runs.close(), shutdown.run()]);
  }

  return {
    listen: () => listen(runtime, routes, shutdown),
    async plugin(app, options) {
      app.addHook('onClose', close);
      await routes(app, options);
    },
    forApollo: (options) => forApollo({ runtime, rateLimiter, beginWork }, options),
    async withTenant(slug, work) {
      const endWork = beginWork();
      try {
        const record = requireActive(await catalog.directory.bySlug(slug), slug);
        return await fleet.runAsSystem(record, async (context) => work(context));
      } finally {
        endWork();
      }
    },
    forEachTenant: (work, options) => forEachTenant(fleet, work, options),
    async registerTenant(input) {
      const { tenant: entry, apiKey } = await registerTenant(fleet, input);
      return { tenant: (await catalog.recordOf(entry)).tenant, apiKey };
    },
    close,
  };
}
