import type { ApolloServer } from '@apollo/server';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { limitsOf } from '../../api/limits.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { allowPreflight, allowsOrigin, shareResponse } from './cors.js';
import { RequestState } from '../request-state.js';
import { answerWithApollo, answerWithError, discardBody, explainBodyError } from './graphql-over-http.js';
import { badRequest } from '../../runtime/present-error.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import { createRequestContext } from '../request-context.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Scheduler } from '../admission/scheduler.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { TurnEnd } from '../admission/turn-end.js';

interface TenantRouteParts {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<Context>;
  readonly rateLimiter: RateLimiter;
  readonly scheduler: Scheduler;
  readonly telemetry: Telemetry;
}

/** The tenant API over HTTP. What is cached answers without a promise, so the usual request awaits only its work. */
export function addTenantRoute(app: FastifyInstance, parts: TenantRouteParts): void {
  const { runtime, apollo, rateLimiter, scheduler, telemetry } = parts;
  const { resolver, identity, log } = runtime;
  const { project, databases } = runtime.fleet;
  const bodyLimit = limitsOf(project.config).bodyBytes;
  const turnEnd = new TurnEnd();

  async function serve(state: RequestState, request: FastifyRequest, reply: FastifyReply, bodyError?: Error) {
    const { raw, headers } = request;
    /** The tenant whose turn this request holds. */
    let turnOf: string | undefined;
    let session;
    await turnEnd.wait();
    try {
      const found = resolver.resolve(raw);
      let record = 'then' in found ? await found : found;
      state.setTenant(record);
      if (headers.origin !== undefined && allowsOrigin(record, headers.origin))
        shareResponse(reply.raw, headers.origin);
      rateLimiter.take(record);
      if (bodyError) throw bodyError;

      const turn = scheduler.enter(record.id, Buffer.isBuffer(request.body) ? request.body.length : 0);
      if (turn) await turn;
      turnOf = record.id;
      if (turn) record = await resolveAgain(request, record);

      const known = identity.authenticate(record, headers.authorization);
      const caller = 'then' in known ? await known : known;
      session = databases.session(record);
      await answerWithApollo(apollo, request, reply, createRequestContext(runtime, state, { record, caller, session }));
    } catch (error) {
      answerWithError(reply, error, state, project);
    } finally {
      telemetry.finish(state, reply.statusCode);
      // Only here, and never because the client hung up: a mutation that has begun runs to its end.
      await session?.close().catch((err: unknown) => state.log.error({ err }, 'Closing the session failed'));
      if (turnOf !== undefined) scheduler.leave(turnOf);
    }
  }

  /** While a request waited, its client may have left, and its tenant may have been suspended or moved. */
  async function resolveAgain({ raw }: FastifyRequest, before: TenantRecord): Promise<TenantRecord> {
    if (raw.socket.destroyed) throw badRequest('The client left before its turn.', 499);
    const record = await resolver.resolve(raw);
    if (record.id !== before.id) throw new RowhouseError('TENANT_UNAVAILABLE', 'The tenant changed. Try again.');
    return record;
  }

  function handle(request: FastifyRequest, reply: FastifyReply, bodyError?: Error): void {
    const state = new RequestState('tenant', request.raw, log);
    void telemetry.trace(state, () => serve(state, request, reply, bodyError));
  }

  async function preflight({ raw, headers: { origin } }: FastifyRequest, reply: FastifyReply) {
    const allowed = async (from: string) => {
      try {
        return allowsOrigin(await resolver.resolve(raw), from);
      } catch (error) {
        // A preflight lacks the header, cookie or token that names the tenant. The request itself is checked.
        if (resolver.needsHeaders) return true;
        throw error;
      }
    };
    if (origin !== undefined && (await allowed(origin))) allowPreflight(raw, reply.raw, origin);
    return reply.code(204).header('allow', 'GET, POST, OPTIONS').send();
  }

  for (const url of resolver.pathPrefix ? ['/graphql', '/t/:slug/graphql'] : ['/graphql']) {
    app.options(url, preflight);
    app.route({
      method: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
      url,
      bodyLimit,
      handler: (request, reply) => handle(request, reply),
      errorHandler(error, request, reply) {
        void discardBody(request).then(() => handle(request, reply, explainBodyError(error, bodyLimit)));
      },
    });
  }
}
