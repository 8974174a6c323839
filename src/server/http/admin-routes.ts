import { hash, timingSafeEqual } from 'node:crypto';
import type { ApolloServer } from '@apollo/server';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { execute } from 'graphql';
import type { AdminContext } from '../../admin/admin-module.js';
import { createAdminSchema } from '../../admin/admin-schema.js';
import { RowhouseError } from '../../errors.js';
import { bearerOf } from '../../tenancy/bearer.js';
import { requestHost } from '../../tenancy/request-host.js';
import { TrustedProxies } from '../../tenancy/trusted-proxies.js';
import { startApollo } from '../apollo/start-apollo.js';
import { REQUEST_STATE, RequestState } from '../request-state.js';
import { answerWithApollo, answerWithError, discardBody, explainBodyError } from './graphql-over-http.js';
import type { Metrics } from '../telemetry/metrics.js';
import { noSuchRoute } from '../../runtime/present-error.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** Room for a file of tenants to import. */
const BODY_LIMIT = 16 * 1024 * 1024;
const MAX_TOKENS = 100_000;

export function startAdminApollo({ fleet, api, log }: Runtime, { traffic }: Telemetry) {
  const schema = createAdminSchema({ ...fleet, actor: 'admin' }, { traffic, api });
  return startApollo<AdminContext>({
    schema,
    execute: ({ document, operationName, variables, context }) =>
      execute({ schema, document, operationName, variableValues: variables, contextValue: context }),
    plugins: [],
    introspection: true,
    maxTokens: MAX_TOKENS,
    project: fleet.project,
    log,
  });
}

interface AdminRouteParts {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<AdminContext>;
  readonly metrics: Metrics;
  readonly telemetry: Telemetry;
}

/** The admin API and the metrics: behind the admin token, and absent from every tenant's host. */
export function addAdminRoutes(app: FastifyInstance, { runtime, apollo, metrics, telemetry }: AdminRouteParts): void {
  const { resolver, log } = runtime;
  const { project, settings } = runtime.fleet;
  const proxies = new TrustedProxies(settings.trustedProxies);
  const expected = hash('sha256', settings.adminToken, 'buffer');

  /** Runs before the body is read. */
  async function onRequest({ raw, headers }: FastifyRequest): Promise<void> {
    if (await resolver.isTenantHost(raw)) throw noSuchRoute();
    const token = bearerOf(headers.authorization ?? '') ?? '';
    if (!timingSafeEqual(hash('sha256', token, 'buffer'), expected)) {
      throw new RowhouseError('UNAUTHENTICATED', 'This needs the admin token, as "Authorization: Bearer TOKEN".');
    }
  }

  function handle(request: FastifyRequest, reply: FastifyReply, refusal?: Error): void {
    const state = new RequestState('admin', request.raw, log);
    void telemetry.trace(state, async () => {
      try {
        if (refusal) throw refusal;
        await answerWithApollo(apollo, request, reply, {
          host: requestHost(request.raw, proxies),
          [REQUEST_STATE]: state,
        });
      } catch (error) {
        answerWithError(reply, error, state, project);
      }
      telemetry.finish(state, reply.statusCode);
    });
  }

  app.route({
    method: ['GET', 'POST'],
    url: '/admin/graphql',
    bodyLimit: BODY_LIMIT,
    onRequest,
    handler: (request, reply) => handle(request, reply),
    errorHandler(error, request, reply) {
      void discardBody(request).then(() => handle(request, reply, explainBodyError(error, BODY_LIMIT)));
    },
  });

  app.get('/metrics', { onRequest }, async (_request, reply) => {
    const { contentType, text } = await metrics.render();
    return reply.type(contentType).send(text);
  });
}
