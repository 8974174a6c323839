import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ApolloServerPlugin, GraphQLRequestContext } from '@apollo/server';
import { OperationTypeNode } from 'graphql';
import { sessionOf } from '../access/context-session.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Session } from '../database/session.js';
import type { Context } from '../project/context.js';
import { EXCHANGE, Exchange, type HasExchange } from './exchange.js';
import { presentError, splitError } from './present-error.js';
import type { RateLimiter } from './rate-limiter.js';
import { createRequestContext } from './request-context.js';
import type { Runtime } from './runtime.js';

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

export function forApollo(runtime: Runtime, rateLimiter: RateLimiter, options: ForApolloOptions = {}): ForApollo {
  const { resolver, identity, log } = runtime;
  const { project, databases } = runtime.fleet;
  /** A session lasts until its response has closed and its operation has ended, whichever is later. */
  const holders = new WeakMap<Session, number>();

  function hold(session: Session): () => void {
    holders.set(session, (holders.get(session) ?? 0) + 1);
    return () => {
      const left = (holders.get(session) ?? 0) - 1;
      holders.set(session, left);
      if (left === 0) session.close().catch((err: unknown) => log.error({ err }, 'Closing the session failed'));
    };
  }

  function open(exchange: Exchange, record: TenantRecord, caller: Context['caller']): Context {
    return createRequestContext(runtime, exchange, { record, caller, session: databases.session(record) });
  }

  async function context({ req, res }: { req: IncomingMessage; res: ServerResponse }): Promise<Context> {
    const exchange = new Exchange('tenant', req, log);
    try {
      const record = await resolver.resolve(req);
      exchange.setTenant(record);
      rateLimiter.take(record);
      const authorization = options.authenticate === false ? undefined : req.headers.authorization;
      const opened = open(exchange, record, await identity.authenticate(record, authorization));
      const release = hold(sessionOf(opened));
      if (res.closed) release();
      else res.once('close', release);
      return opened;
    } catch (error) {
      throw presentError(error, { project, log: exchange.log });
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

  const plugin: ApolloServerPlugin<Context> = {
    requestDidStart: () =>
      Promise.resolve({
        async executionDidStart(requestContext) {
          const { contextValue, operation, requestIsBatched } = requestContext;
          const exchange = (contextValue as Partial<HasExchange>)[EXCHANGE];
          if (!exchange?.record) throw new Error("Rowhouse's plugin needs the context from the same forApollo().");
          // The operations of a batch run at once, and one's failure must not undo another's writes.
          if (requestIsBatched) Object.assign(contextValue, open(exchange, exchange.record, contextValue.caller));
          const session = sessionOf(contextValue);
          const release = hold(session);
          const end = operation?.operation === OperationTypeNode.MUTATION ? await beginUnit(session) : undefined;
          return {
            async executionDidEnd(error) {
              if (end) await endMutation(requestContext, end, error !== undefined);
              release();
            },
          };
        },
      }),
  };

  return { context, plugin };
}

type EndUnit = (commit: boolean) => Promise<void>;

/** A plugin is told when execution starts and ends but cannot wrap it, so the unit is held open in between. */
function beginUnit(session: Session): Promise<EndUnit> {
  const rollBack = new Error('The mutation failed.');
  return new Promise((begun, failed) => {
    const unit: Promise<void> = session.unit(
      () =>
        new Promise<void>((commit, abort) => {
          begun(async (shouldCommit) => {
            if (shouldCommit) commit();
            else abort(rollBack);
            await unit.catch((error: unknown) => {
              if (error !== rollBack) throw error;
            });
          });
        }),
    );
    unit.catch(failed);
  });
}
