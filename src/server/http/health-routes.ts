import type { FastifyInstance } from 'fastify';
import type { Catalog } from '../../catalog/catalog.js';

/**
 * `/healthz`: the process is alive. `/readyz`: it can serve. It stays ready through an outage of the catalog for as
 * long as it serves known tenants, since a load balancer would otherwise take every process out at once.
 */
export function addHealthRoutes(app: FastifyInstance, catalog: Catalog, isStopping: () => boolean): void {
  app.get('/healthz', () => ({ status: 'ok' }));

  app.get('/readyz', (_request, reply) => {
    const status = isStopping() ? 'stopping' : catalog.serving() ? 'ok' : 'catalog unavailable';
    return reply.code(status === 'ok' ? 200 : 503).send({ status });
  });
}
