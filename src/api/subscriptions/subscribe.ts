import { createSourceEventStream, execute, type ExecutionResult } from 'graphql';
import type { Context } from '../../project/context.js';
import type { OperationRequest } from '../execute/executor.js';
import type { TenantApi } from '../tenant-api.js';
import { ChangeBatch, ChangeIterator } from './change-iterator.js';

/** Something that happened. Given a fresh context, so that no loader or rule is stale, it gives what to send. */
export type Delivery = (context: Context) => Promise<ExecutionResult[]>;

export interface Subscription {
  /** Whether the app's own `subscribe` may go on using the context that started it. */
  readonly usesContext: boolean;
  /** Waits for what happens next. Returns nothing at the end. */
  next(): Promise<Delivery | undefined>;
  close(): Promise<void>;
}

/** Checks the limits and starts a subscription, or returns the errors that prevent it. Like `execute`, it does not mask. */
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
