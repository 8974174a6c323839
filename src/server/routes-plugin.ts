import type { FastifyPluginAsync } from 'fastify';
import type { Runtime } from '../runtime/runtime.js';
import type { Shutdown } from '../runtime/shutdown.js';
import type { RateLimiter } from './admission/rate-limiter.js';
import { Scheduler } from './admission/scheduler.js';
import { startAdminApollo } from './apollo/admin-apollo.js';
import { startTenantApollo } from './apollo/tenant-apollo.js';
import { addAdminRoutes } from './http/admin-routes.js';
import { addConsoleRoutes } from './http/console-routes.js';
import { addExplorerRoutes } from './http/explorer-routes.js';
import { acceptJsonBytes, errorHandlerOf } from './http/graphql-over-http.js';
import { addHealthRoutes } from './http/health-routes.js';
import { addTenantRoute } from './http/tenant-route.js';
import { serveSockets } from './sockets/serve-sockets.js';
import { Telemetry } from './telemetry/telemetry.js';

/**
 * The Fastify plugin that holds all of Rowhouse's routes. This is where the server is wired together: it builds what
 * the routes share, hands it to them, and tells `shutdown` how to stop it. To follow a request, go on to
 * `http/tenant-route.ts`.
 *
 * Fastify encapsulates the plugin, so an app that mounts it keeps its own body parsers and error handler.
 */
export function routesPlugin(runtime: Runtime, rateLimiter: RateLimiter, shutdown: Shutdown): FastifyPluginAsync {
  const { fleet } = runtime;

  return async function rowhouse(app) {
    const scheduler = new Scheduler({ concurrency: fleet.settings.tenantConcurrency });
    const telemetry = new Telemetry(fleet, scheduler, runtime.log);

    const apollo = await startTenantApollo(runtime);
    shutdown.add(() => apollo.stop());
    const adminApollo = await startAdminApollo(runtime, telemetry.traffic);
    shutdown.add(() => adminApollo.stop());
    // Closing the HTTP server waits only for open connections. A request whose client has left has none, and must
    // still finish before the databases close.
    shutdown.waitWhile(() => scheduler.running + scheduler.waiting > 0);

    const dependencies = { runtime, apollo, rateLimiter, scheduler, telemetry };
    acceptJsonBytes(app);
    app.setErrorHandler(errorHandlerOf(runtime));
    addHealthRoutes(app, fleet.catalog, shutdown);
    addAdminRoutes(app, { runtime, apollo: adminApollo, telemetry });
    addConsoleRoutes(app, runtime);
    addExplorerRoutes(app, runtime);
    addTenantRoute(app, dependencies);

    const sockets = serveSockets(app.server, app.prefix, dependencies);
    // Either may come first. An open WebSocket would keep Fastify's server from closing, and Rowhouse may be closed
    // while the server of the app that mounted it goes on.
    app.addHook('preClose', () => sockets.close());
    shutdown.add(() => sockets.close());
  };
}
