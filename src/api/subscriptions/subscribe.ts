import { createSourceEventStream, execute, type ExecutionResult } from 'graphql';
import type { Context } from '../../project/context.js';
import type { OperationRequest } from '../execute/executor.js';
import type { TenantApi } from '../tenant-api.js';
import { ChangeBatch, ChangeIterator } from './change-iterator.js';

/**
 * One event of a subscription, or one batch of changes, as a function that gives the results to send. The server calls
 * it with a new context each time, so that no loader's cache and no rule's answer is stale.
 */
export type Delivery = (context: Context) => Promise<ExecutionResult[]>;

/** A running subscription, as the WebSocket server sees it. */
export interface Subscription {
  /** Whether the context that started it must stay open, because the app's own `subscribe` may go on using it. */
  readonly usesContext: boolean;
  /** Waits for the next event. Returns `undefined` when the subscription has ended. */
  next(): Promise<Delivery | undefined>;
  close(): Promise<void>;
}

/**
 * Checks the limits and starts a subscription, or returns the errors that prevent it. It takes the place of
 * graphql-js's `subscribe`, which would answer every event in the one context that started it. Like
 * `TenantApi.execute`, it does not mask errors.
 */
export async function subscribe(api: TenantApi, request: OperationRequest): Promise<Subscription | ExecutionResult> {
  const errors = api.check(request);
  if (errors) return { errors };
  const { document, operationName, variables: variableValues } = request;
  const args = { schema: api.schema, document, operationName, variableValues };
  const source = await createSourceEventStream({ ...args, contextValue: request.context });
  if (!(Symbol.asyncIterator in source)) return source;
  const events = source[Symbol.asyncIterator]();

  return {
    usesContext: !(events instanceof ChangeIterator),
    async next() {
      const step = await events.next();
      if (step.done) return undefined;
      return async (contextValue) => {
        const payloads = step.value instanceof ChangeBatch ? await step.value.visibleIn(contextValue) : [step.value];
        return Promise.all(payloads.map(async (rootValue) => execute({ ...args, rootValue, contextValue })));
      };
    },
    async close() {
      await events.return?.();
    },
  };
}
