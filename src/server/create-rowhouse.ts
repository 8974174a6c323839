import type { FastifyPluginAsync } from 'fastify';
import { registerTenant } from '../fleet/tenants/register-tenant.js';
import { forEachTenant, type ForEachTenantOptions, type TenantResult } from '../fleet/runs/for-each-tenant.js';
import type { Context, Tenant } from '../project/context.js';
import { requireActive } from '../tenancy/tenant-resolver.js';
import { listen, type Listening } from './http/listen.js';
import { type ForApollo, forApollo, type ForApolloOptions } from './apollo/for-apollo.js';
import { RateLimiter } from './admission/rate-limiter.js';
import { Shutdown } from '../runtime/shutdown.js';
import { routesPlugin } from './routes-plugin.js';
import { openRuntime, type RowhouseOptions, type Runtime } from '../runtime/runtime.js';
import { WorkUnderWay } from './work-under-way.js';

export interface Rowhouse {
  /** Serves every route on the `HOST` and `PORT` in the settings. */
  listen(): Promise<Listening>;
  /** Every route, for `app.register(rowhouse.plugin)` in an existing Fastify app. Closing that app closes Rowhouse. */
  readonly plugin: FastifyPluginAsync;
  /** The tenant context alone, for an Apollo Server that has its own schema and resolvers. */
  forApollo(options?: ForApolloOptions): ForApollo;
  /** Runs `work` on an active tenant, outside any request. The context must not be used after `work` ends. */
  withTenant<Result>(slug: string, work: (context: Context) => Result | PromiseLike<Result>): Promise<Result>;
  /** Runs `work` on every active tenant, a few at a time, and gives a result for each. */
  forEachTenant<Value>(
    work: (context: Context, signal: AbortSignal) => Value | Promise<Value>,
    options?: ForEachTenantOptions<Value>,
  ): Promise<TenantResult<Value>[]>;
  /** Resolves when the new tenant can serve. Its key has the role `owner`, and cannot be read again. */
  registerTenant(input: {
    slug: string;
    name?: string;
    databaseUrl?: string;
  }): Promise<{ tenant: Tenant; apiKey: string }>;
  /** Lets requests and `withTenant` calls finish, then closes every connection. */
  close(): Promise<void>;
}

/** Reads an app and opens its catalog. Nothing is served until `listen` is called or `plugin` is registered. */
export async function createRowhouse(options?: RowhouseOptions): Promise<Rowhouse> {
  return assembleRowhouse(await openRuntime(options, { logTo: 'stdout' }));
}

export function assembleRowhouse(runtime: Runtime): Rowhouse {
  const { fleet, api, log } = runtime;
  const { catalog } = fleet;
  for (const notice of [...fleet.project.notices, ...api.notices]) log.warn(notice);

  const shutdown = new Shutdown(log);
  shutdown.add(() => runtime.close());
  const underWay = new WorkUnderWay();
  shutdown.add((deadline) => underWay.finish(deadline));
  const rateLimiter = new RateLimiter(fleet.settings.rateLimit);
  const routes = routesPlugin(runtime, rateLimiter, shutdown);

  async function close(): Promise<void> {
    // Runs are cancelled first: a move that is under way holds up the very requests that must drain.
    await Promise.all([fleet.runs.close(), shutdown.run()]);
  }

  return {
    listen: () => listen(runtime, routes, shutdown),
    async plugin(app, options) {
      app.addHook('onClose', close);
      await routes(app, options);
    },
    forApollo: (options) => forApollo({ runtime, rateLimiter, underWay }, options),
    async withTenant(slug, work) {
      const end = underWay.begin();
      try {
        const record = requireActive(await catalog.directory.bySlug(slug), slug);
        return await fleet.runAsSystem(record, async (context) => work(context));
      } finally {
        end();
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
