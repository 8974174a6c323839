import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyError, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify';
import { limitsOf } from '../api/limits.js';
import { addAdminRoutes, startAdminApollo } from './http/admin-routes.js';
import { addConsoleRoutes } from './http/console-routes.js';
import { RequestState } from './request-state.js';
import { addExplorerRoutes } from './http/explorer-routes.js';
import { acceptJsonBytes, answerWithError, explainBodyError } from './http/graphql-over-http.js';
import { addHealthRoutes } from './http/health-routes.js';
import { serveSockets } from './sockets/serve-sockets.js';
import { Metrics } from './telemetry/metrics.js';
import type { RateLimiter } from './admission/rate-limiter.js';
import type { Shutdown } from '../runtime/shutdown.js';
import type { Runtime } from '../runtime/runtime.js';
import { Scheduler } from './admission/scheduler.js';
import { Telemetry } from './telemetry/telemetry.js';
import { startTenantApollo } from './apollo/tenant-apollo.js';
import { addTenantRoute } from './http/tenant-route.js';

/** Answers in the form of a GraphQL error, whatever the route. */
export function errorHandlerOf({ log, fleet: { project } }: Runtime) {
  return (error: Error, request: FastifyRequest, reply: FastifyReply): void => {
    const explained = explainBodyError(error as FastifyError, limitsOf(project.config).bodyBytes);
    answerWithError(reply, explained, new RequestState('tenant', request.raw, log), project);
  };
}

/** Every route, as a Fastify plugin. It is encapsulated, so a host app keeps its own body parsers and error handler. */
export function routesPlugin(runtime: Runtime, rateLimiter: RateLimiter, shutdown: Shutdown): FastifyPluginAsync {
  const { fleet } = runtime;

  return async function rowhouse(app) {
    const scheduler = new Scheduler({ concurrency: fleet.settings.tenantConcurrency });
    const metrics = new Metrics(fleet, scheduler);
    const telemetry = new Telemetry(metrics, runtime.log);

    const apollo = await startTenantApollo(runtime);
    shutdown.add(() => apollo.stop());
    const adminApollo = await startAdminApollo(runtime, telemetry);
    shutdown.add(() => adminApollo.stop());
    // A request whose client has left holds no connection open, and must still finish before the databases close.
    shutdown.add(async (deadline) => {
      while (scheduler.running + scheduler.waiting > 0 && performance.now() < deadline) await sleep(20);
    });

    acceptJsonBytes(app);
    app.setErrorHandler(errorHandlerOf(runtime));
    addHealthRoutes(app, fleet.catalog, () => shutdown.started);
    addAdminRoutes(app, { runtime, apollo: adminApollo, metrics, telemetry });
    addConsoleRoutes(app, runtime);
    addExplorerRoutes(app, runtime);
    addTenantRoute(app, { runtime, apollo, rateLimiter, scheduler, telemetry });

    const sockets = serveSockets(app.server, app.prefix, { runtime, apollo, rateLimiter, scheduler, telemetry });
    // An open socket keeps its server from closing. Rowhouse may also be closed while a host app's server goes on.
    app.addHook('preClose', () => sockets.close());
    shutdown.add(() => sockets.close());
  };
}
