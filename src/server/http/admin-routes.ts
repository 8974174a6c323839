import { hash, timingSafeEqual } from 'node:crypto';
import type { ApolloServer } from '@apollo/server';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { AdminContext } from '../../admin/admin-module.js';
import { RowhouseError } from '../../errors.js';
import type { Runtime } from '../../runtime/runtime.js';
import { bearerOf } from '../../tenancy/bearer.js';
import { requestHost } from '../../tenancy/request-host.js';
import { TrustedProxies } from '../../tenancy/trusted-proxies.js';
import { noSuchRoute } from '../request-errors.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { traceRequest } from '../telemetry/tracing.js';
import { TRACKED_REQUEST, TrackedRequest } from '../tracked-request.js';
import { answerWithApollo, answerWithError, discardBody, explainBodyError } from './graphql-over-http.js';

/** Large enough for a file of tenants to import, which is sent in a request's body. */
const BODY_LIMIT = 16 * 1024 * 1024;

interface Dependencies {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<AdminContext>;
  readonly telemetry: Telemetry;
}

/**
 * Serves the admin API at `/admin/graphql` and the metrics at `/metrics`. Both need the admin token, and both answer
 * 404 on a tenant's host.
 */
export function addAdminRoutes(app: FastifyInstance, { runtime, apollo, telemetry }: Dependencies): void {
  const { resolver, log } = runtime;
  const { project, settings } = runtime.fleet;
  const proxies = new TrustedProxies(settings.trustedProxies);
  const expected = hash('sha256', settings.adminToken, 'buffer');

  /** Fastify runs this before it reads the body, so the body of a request without the token is never kept in memory. */
  async function onRequest({ raw, headers }: FastifyRequest): Promise<void> {
    if (await resolver.isTenantHost(raw)) throw noSuchRoute();
    const token = bearerOf(headers.authorization ?? '') ?? '';
    // Hashes are compared because `timingSafeEqual` needs two buffers of the same length.
    if (!timingSafeEqual(hash('sha256', token, 'buffer'), expected)) {
      throw new RowhouseError('UNAUTHENTICATED', 'This needs the admin token, as "Authorization: Bearer TOKEN".');
    }
  }

  function handle(request: FastifyRequest, reply: FastifyReply, refusal?: Error): void {
    const tracked = new TrackedRequest('admin', request.raw, log);
    void traceRequest(tracked, async () => {
      try {
        if (refusal) throw refusal;
        await answerWithApollo(apollo, request, reply, {
          host: requestHost(request.raw, proxies),
          [TRACKED_REQUEST]: tracked,
        });
      } catch (error) {
        answerWithError(reply, error, tracked, project);
      }
      telemetry.recordRequest(tracked, reply.statusCode);
    });
  }

  app.route({
    method: ['GET', 'POST'],
    url: '/admin/graphql',
    bodyLimit: BODY_LIMIT,
    onRequest,
    handler: (request, reply) => handle(request, reply),
    // Fastify calls this in place of `handler` when `onRequest` throws or when it refuses the body.
    errorHandler(error, request, reply) {
      void discardBody(request).then(() => handle(request, reply, explainBodyError(error, BODY_LIMIT)));
    },
  });

  app.get('/metrics', { onRequest }, async (_request, reply) => {
    const { contentType, text } = await telemetry.metrics.render();
    return reply.type(contentType).send(text);
  });
}
