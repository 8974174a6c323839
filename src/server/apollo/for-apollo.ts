import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ApolloServerPlugin, GraphQLRequestContext } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { Session } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import { presentError, splitError } from '../../runtime/present-error.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import { badRequest } from '../request-errors.js';
import { createRequestContext, TRACKED_REQUEST, TrackedRequest, type HasTrackedRequest } from '../tracked-request.js';
import { beginUnit, type EndUnit } from './begin-unit.js';

/** The options of `rowhouse.forApollo`. */
export interface ForApolloOptions {
  /**
   * Whether Rowhouse checks the `Authorization` header, which it does by default. With `false`, the header is left to
   * your own code, and every `caller` is anonymous.
   */
  authenticate?: boolean;
}

/**
 * What `rowhouse.forApollo` gives your own Apollo Server. Use both members, from the same call.
 *
 * Masking errors, limits on queries and on concurrency, `Idempotency-Key` and metrics belong to Rowhouse's own routes,
 * and so are left to your server.
 */
export interface ForApollo {
  /**
   * Apollo Server's `context` function. It finds the request's tenant, applies its rate limit and checks the
   * credential. If any of them fails, it refuses the request with the usual code and HTTP status. The context's `db`
   * works until the response and its operation have both ended.
   *
   * The standalone server and the Express integration pass `{ req, res }` as it is. With the Fastify integration, pass
   * `{ req: request.raw, res: reply.raw }`.
   *
   * @example
   * To add fields of your own, spread the result.
   * ```ts
   * import type { IncomingMessage, ServerResponse } from 'node:http';
   * import { createRowhouse } from 'rowhouse';
   *
   * const rowhouse = await createRowhouse();
   * const { context } = rowhouse.forApollo();
   *
   * export async function contextWithLanguage(http: { req: IncomingMessage; res: ServerResponse }) {
   *   return { ...(await context(http)), language: http.req.headers['accept-language'] };
   * }
   * ```
   */
  readonly context: (http: { req: IncomingMessage; res: ServerResponse }) => Promise<Context>;
  /**
   * The plugin to put in Apollo Server's `plugins`. It makes each mutation one transaction: if any of its fields fails,
   * nothing is stored and `data` is null. In a batched request, each operation has a transaction of its own.
   */
  readonly plugin: ApolloServerPlugin<Context>;
}

interface Dependencies {
  readonly runtime: Runtime;
  readonly rateLimiter: RateLimiter;
  /** Makes Rowhouse's `close` wait until the returned function has been called, which must happen once. */
  readonly beginWork: () => () => void;
}

/**
 * Builds the context function and the plugin for an app's own Apollo Server. Its requests never reach Rowhouse's routes
 * or the generated API, so `context` takes the place of the tenant route, and the plugin begins and commits a
 * mutation's unit of work.
 */
export function forApollo(
  { runtime, rateLimiter, beginWork }: Dependencies,
  options: ForApolloOptions = {},
): ForApollo {
  const { resolver, identity, log } = runtime;
  const { project, databases } = runtime.fleet;
  /**
   * How many holders each session has. The HTTP response is one and the executing operation is another, and the session
   * closes when the last lets go. A client that hangs up closes the response first, and must not cut off its mutation.
   */
  const holders = new WeakMap<Session, number>();

  /** Keeps a session open, and Rowhouse from closing, until the returned function is called. */
  function hold(session: Session): () => void {
    holders.set(session, (holders.get(session) ?? 0) + 1);
    const endWork = beginWork();
    return () => {
      endWork();
      const left = (holders.get(session) ?? 0) - 1;
      holders.set(session, left);
      if (left === 0) session.close().catch((err: unknown) => log.error({ err }, 'Closing the session failed'));
    };
  }

  function openContext(tracked: TrackedRequest, record: TenantRecord, caller: Context['caller']): Context {
    return createRequestContext(runtime, tracked, { record, caller, session: databases.session(record) });
  }

  async function context({ req, res }: { req: IncomingMessage; res: ServerResponse }): Promise<Context> {
    const tracked = new TrackedRequest('tenant', req, log);
    try {
      const record = await resolver.resolve(req);
      tracked.setTenant(record);
      rateLimiter.take(record);
      const authorization = options.authenticate === false ? undefined : req.headers.authorization;
      const caller = await identity.authenticate(record, authorization);
      if (res.closed) throw badRequest('The client left before its request was served.', 499);
      const opened = openContext(tracked, record, caller);
      res.once('close', hold(sessionOf(opened)));
      return opened;
    } catch (error) {
      throw presentError(error, { project, log: tracked.log });
    }
  }

  /**
   * Commits a mutation that had no error, and rolls back any other. If the commit fails, that error replaces the
   * result.
   */
  async function endMutation(
    { response, contextValue }: GraphQLRequestContext<Context>,
    end: EndUnit,
    failed: boolean,
  ) {
    const result = response.body?.kind === 'single' ? response.body.singleResult : undefined;
    const commit = !failed && !result?.errors?.length;
    if (!commit && result?.data) result.data = null;
    try {
      await end(commit);
    } catch (error) {
      const { formatted, http } = splitError(presentError(error, { project, log: contextValue.log }));
      response.body = { kind: 'single', singleResult: { data: null, errors: [formatted] } };
      if (http?.status !== undefined) response.http.status = http.status;
      for (const [name, value] of http?.headers ?? []) response.http.headers.set(name, value);
    }
  }

  /** For each operation that is executing, the function that ends its unit of work and lets go of its session. */
  const endings = new WeakMap<object, (failed: boolean) => Promise<void>>();

  async function endOperation(requestContext: object, failed: boolean): Promise<void> {
    const end = endings.get(requestContext);
    endings.delete(requestContext);
    await end?.(failed);
  }

  async function executionDidStart(requestContext: GraphQLRequestContext<Context>) {
    const { contextValue, operation, requestIsBatched } = requestContext;
    const tracked = (contextValue as Partial<HasTrackedRequest>)[TRACKED_REQUEST];
    if (!tracked?.record) throw new Error("Rowhouse's plugin needs the context from the same forApollo().");
    // The operations of a batch run at once, each with a shallow copy of the one context. Each gets a session of its
    // own here, or one mutation's failure would undo another's writes.
    if (requestIsBatched) Object.assign(contextValue, openContext(tracked, tracked.record, contextValue.caller));
    const session = sessionOf(contextValue);
    const release = hold(session);
    const unit = operation?.operation === OperationTypeNode.MUTATION ? beginUnit(session) : undefined;
    endings.set(requestContext, async (failed) => {
      try {
        if (unit) await endMutation(requestContext, await unit, failed);
      } finally {
        release();
      }
    });
    await unit;
    return { executionDidEnd: (error?: Error) => endOperation(requestContext, error !== undefined) };
  }

  const plugin: ApolloServerPlugin<Context> = {
    requestDidStart: () => Promise.resolve({ executionDidStart }),
    // If another plugin throws as execution starts, Apollo Server never calls `executionDidEnd`, and the unit of work
    // would stay open.
    unexpectedErrorProcessingRequest: ({ requestContext }) => endOperation(requestContext, true).catch(() => undefined),
  };

  return { context, plugin };
}
