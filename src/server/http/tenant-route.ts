import type { ApolloServer } from '@apollo/server';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { limitsOf } from '../../api/limits.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import type { Scheduler } from '../admission/scheduler.js';
import { badRequest } from '../request-errors.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { traceRequest } from '../telemetry/tracing.js';
import { createRequestContext, TrackedRequest } from '../tracked-request.js';
import { answerPreflight, setCorsHeaders } from './cors.js';
import { answerWithApollo, answerWithError, discardBody, explainBodyError } from './graphql-over-http.js';

interface Dependencies {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<Context>;
  readonly rateLimiter: RateLimiter;
  readonly scheduler: Scheduler;
  readonly telemetry: Telemetry;
}

/**
 * Serves the tenant API over HTTP, at `/graphql`. Every query and mutation that arrives by HTTP goes through `serve`
 * below, whose numbered steps are the whole way of a request.
 *
 * This is the hot path. The steps that can answer from a cache return a plain value when they do, and are awaited only
 * if they return a promise, so that the usual request pays for no promise that it does not need.
 */
export function addTenantRoute(app: FastifyInstance, dependencies: Dependencies): void {
  const { runtime, apollo, rateLimiter, scheduler, telemetry } = dependencies;
  const { resolver, identity, log } = runtime;
  const { project, databases } = runtime.fleet;
  const bodyLimit = limitsOf(project.config).bodyBytes;

  for (const url of resolver.pathPrefix ? ['/graphql', '/t/:slug/graphql'] : ['/graphql']) {
    app.options(url, (request, reply) => answerPreflight(resolver, request, reply));
    app.route({
      // Apollo Server takes only GET and POST. The rest are routed to it so that they get its 405, and not a 404.
      method: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
      url,
      bodyLimit,
      handler: (request, reply) => receive(request, reply),
      // Fastify calls this in place of `handler` when it refuses the body. The request still takes the first steps of
      // `serve`, so that it counts against its tenant's rate limit, gets CORS headers and is logged like any other.
      errorHandler(error, request, reply) {
        void discardBody(request).then(() => receive(request, reply, explainBodyError(error, bodyLimit)));
      },
    });
  }

  function receive(request: FastifyRequest, reply: FastifyReply, bodyError?: Error): void {
    const tracked = new TrackedRequest('tenant', request.raw, log);
    void traceRequest(tracked, () => serve(tracked, request, reply, bodyError));
  }

  async function serve(tracked: TrackedRequest, request: FastifyRequest, reply: FastifyReply, bodyError?: Error) {
    const { raw, headers } = request;
    let admittedTenantId: string | undefined;
    let session: Session | undefined;

    // Requests that arrive together go through the steps together, which takes less CPU time than one by one.
    await scheduler.endOfTurn();
    try {
      // 1. Find the tenant that the request names, usually by its host.
      const found = resolver.resolve(raw);
      let record = 'then' in found ? await found : found;
      tracked.setTenant(record);
      setCorsHeaders(record, headers.origin, reply.raw);

      // 2. Admit the request: count it against the tenant's rate limit, and queue it if the tenant is busy.
      rateLimiter.take(record);
      if (bodyError) throw bodyError;
      const queued = scheduler.enter(record.id, Buffer.isBuffer(request.body) ? request.body.length : 0);
      if (queued) await queued;
      admittedTenantId = record.id;
      if (queued) record = await resolveAgain(request, record);

      // 3. Find the caller, by checking the credential against this tenant.
      const authenticated = identity.authenticate(record, headers.authorization);
      const caller = 'then' in authenticated ? await authenticated : authenticated;

      // 4. Make the context. Its session reaches this tenant's database alone, and opens nothing until it is used.
      session = databases.session(record);
      const context = createRequestContext(runtime, tracked, { record, caller, session });

      // 5. Run the operation and send the response. Apollo Server parses and validates it, and then calls `execute` in
      //    `apollo/tenant-apollo.ts`, which hands it to `src/api`. A mutation has committed before anything is sent.
      await answerWithApollo(apollo, request, reply, context);
    } catch (error) {
      answerWithError(reply, error, tracked, project);
    } finally {
      // 6. Log the request, and give back what it held. A client that hangs up does not bring this step forward,
      //    because a mutation that has begun must run to its end.
      telemetry.recordRequest(tracked, reply.statusCode);
      await session?.close().catch((err: unknown) => tracked.log.error({ err }, 'Closing the session failed'));
      if (admittedTenantId !== undefined) scheduler.leave(admittedTenantId);
    }
  }

  /** While a request was in the queue, its client may have left, and its tenant may have been suspended or moved. */
  async function resolveAgain({ raw }: FastifyRequest, before: TenantRecord): Promise<TenantRecord> {
    if (raw.socket.destroyed) throw badRequest('The client left before its turn.', 499);
    const record = await resolver.resolve(raw);
    if (record.id !== before.id) throw new RowhouseError('TENANT_UNAVAILABLE', 'The tenant changed. Try again.');
    return record;
  }
}
