import type { FastifyInstance } from 'fastify';
import type { Catalog } from '../../catalog/catalog.js';
import type { Shutdown } from '../../runtime/shutdown.js';

/**
 * Serves the two routes for load balancers: `/healthz` says that the process is alive, and `/readyz` that it can serve.
 *
 * A process stays ready through an outage of the catalog for as long as it serves the tenants that it knows. All
 * processes share the catalog, so a load balancer would otherwise take them all out at once.
 */
export function addHealthRoutes(app: FastifyInstance, catalog: Catalog, shutdown: Shutdown): void {
  app.get('/healthz', () => ({ status: 'ok' }));

  app.get('/readyz', (_request, reply) => {
    const status = shutdown.started ? 'stopping' : catalog.serving() ? 'ok' : 'catalog unavailable';
    return reply.code(status === 'ok' ? 200 : 503).send({ status });
  });
}
