import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ApolloServerPlugin, GraphQLRequestContext } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { Session } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import { beginUnit, type EndUnit } from './begin-unit.js';
import { REQUEST_STATE, RequestState, type HasRequestState } from '../request-state.js';
import { badRequest, presentError, splitError } from '../../runtime/present-error.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import { createRequestContext } from '../request-context.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { WorkUnderWay } from '../work-under-way.js';

export interface ForApolloOptions {
  /** `false` leaves the `Authorization` header to the app, and makes every `caller` anonymous. */
  authenticate?: boolean;
}

export interface ForApollo {
  /** Apollo Server's `context` function. It resolves the tenant, and refuses the request if that fails. */
  readonly context: (http: { req: IncomingMessage; res: ServerResponse }) => Promise<Context>;
  /** Makes each mutation one unit of work. */
  readonly plugin: ApolloServerPlugin<Context>;
}

interface Parts {
  readonly runtime: Runtime;
  readonly rateLimiter: RateLimiter;
  readonly underWay: WorkUnderWay;
}

export function forApollo({ runtime, rateLimiter, underWay }: Parts, options: ForApolloOptions = {}): ForApollo {
  const { resolver, identity, log } = runtime;
  const { project, databases } = runtime.fleet;
  /** A session lasts until its response has closed and its operation has ended, whichever is later. */
  const holders = new WeakMap<Session, number>();

  function hold(session: Session): () => void {
    holders.set(session, (holders.get(session) ?? 0) + 1);
    const end = underWay.begin();
    return () => {
      end();
      const left = (holders.get(session) ?? 0) - 1;
      holders.set(session, left);
      if (left === 0) session.close().catch((err: unknown) => log.error({ err }, 'Closing the session failed'));
    };
  }

  function open(state: RequestState, record: TenantRecord, caller: Context['caller']): Context {
    return createRequestContext(runtime, state, { record, caller, session: databases.session(record) });
  }

  async function context({ req, res }: { req: IncomingMessage; res: ServerResponse }): Promise<Context> {
    const state = new RequestState('tenant', req, log);
    try {
      const record = await resolver.resolve(req);
      state.setTenant(record);
      rateLimiter.take(record);
      const authorization = options.authenticate === false ? undefined : req.headers.authorization;
      const caller = await identity.authenticate(record, authorization);
      if (res.closed) throw badRequest('The client left before its request was served.', 499);
      const opened = open(state, record, caller);
      res.once('close', hold(sessionOf(opened)));
      return opened;
    } catch (error) {
      throw presentError(error, { project, log: state.log });
    }
  }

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

  /** How to end each operation that is executing. */
  const endings = new WeakMap<object, (failed: boolean) => Promise<void>>();

  async function endOperation(requestContext: object, failed: boolean): Promise<void> {
    const end = endings.get(requestContext);
    endings.delete(requestContext);
    await end?.(failed);
  }

  async function executionDidStart(requestContext: GraphQLRequestContext<Context>) {
    const { contextValue, operation, requestIsBatched } = requestContext;
    const state = (contextValue as Partial<HasRequestState>)[REQUEST_STATE];
    if (!state?.record) throw new Error("Rowhouse's plugin needs the context from the same forApollo().");
    // The operations of a batch run at once, and one's failure must not undo another's writes.
    if (requestIsBatched) Object.assign(contextValue, open(state, state.record, contextValue.caller));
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
    // When another plugin throws as execution starts, `executionDidEnd` is never called.
    unexpectedErrorProcessingRequest: ({ requestContext }) => endOperation(requestContext, true).catch(() => undefined),
  };

  return { context, plugin };
}
