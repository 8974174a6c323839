import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyError, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify';
import { limitsOf } from '../../api/limits.js';
import { addAdminRoutes, startAdminApollo } from './admin-routes.js';
import { addConsoleRoutes } from './console-routes.js';
import { Exchange } from '../exchange.js';
import { addExplorerRoutes } from './explorer-routes.js';
import { acceptJsonBytes, answerWithError, explainBodyError } from './graphql-over-http.js';
import { addHealthRoutes } from './health-routes.js';
import { serveSubscriptions } from '../sockets/live-sockets.js';
import { Metrics } from '../telemetry/metrics.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import type { Releases } from '../../runtime/releases.js';
import type { Runtime } from '../../runtime/runtime.js';
import { Scheduler } from '../admission/scheduler.js';
import { Signals } from '../telemetry/signals.js';
import { startTenantApollo } from '../apollo/tenant-apollo.js';
import { addTenantRoute } from './tenant-route.js';

/** Answers in the form of a GraphQL error, whatever the route. */
export function errorHandlerOf({ log, fleet: { project } }: Runtime) {
  return (error: Error, request: FastifyRequest, reply: FastifyReply): void => {
    const explained = explainBodyError(error as FastifyError, limitsOf(project.config).bodyBytes);
    answerWithError(reply, explained, new Exchange('tenant', request.raw, log), project);
  };
}

/** Every route, as a Fastify plugin. It is encapsulated, so a host app keeps its own body parsers and error handler. */
export function routesPlugin(runtime: Runtime, rateLimiter: RateLimiter, releases: Releases): FastifyPluginAsync {
  const { fleet } = runtime;

  return async function rowhouse(app) {
    const scheduler = new Scheduler({ concurrency: fleet.settings.tenantConcurrency });
    const metrics = new Metrics(fleet, scheduler);
    const signals = new Signals(metrics, runtime.log);

    const apollo = await startTenantApollo(runtime);
    releases.add(() => apollo.stop());
    const adminApollo = await startAdminApollo(runtime, signals);
    releases.add(() => adminApollo.stop());
    // A request whose client has left holds no connection open, and must still finish before the databases close.
    releases.add(async (deadline) => {
      while (scheduler.running + scheduler.waiting > 0 && performance.now() < deadline) await sleep(20);
    });

    acceptJsonBytes(app);
    app.setErrorHandler(errorHandlerOf(runtime));
    addHealthRoutes(app, fleet.catalog, () => releases.started);
    addAdminRoutes(app, { runtime, apollo: adminApollo, metrics, signals });
    addConsoleRoutes(app, runtime);
    addExplorerRoutes(app, runtime);
    addTenantRoute(app, { runtime, apollo, rateLimiter, scheduler, signals });

    const sockets = serveSubscriptions(app.server, app.prefix, { runtime, apollo, rateLimiter, scheduler, signals });
    // An open socket keeps its server from closing. Rowhouse may also be closed while a host app's server goes on.
    app.addHook('preClose', () => sockets.close());
    releases.add(() => sockets.close());
  };
}
