import type { ApolloServer } from '@apollo/server';
import type { FormattedExecutionResult, GraphQLFormattedError } from 'graphql';
import type { SubscribePayload } from 'graphql-ws';
import { type Delivery, subscribe, type Subscription } from '../../api/subscriptions/subscribe.js';
import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { RequestState } from '../request-state.js';
import type { SocketClient } from './socket-client.js';
import type { TenantQuota } from '../admission/tenant-quota.js';
import { formatError } from '../../runtime/present-error.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import { createRequestContext } from '../request-context.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Scheduler } from '../admission/scheduler.js';
import type { Telemetry } from '../telemetry/telemetry.js';

export interface SocketDependencies {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<Context>;
  readonly rateLimiter: RateLimiter;
  readonly telemetry: Telemetry;
  /** Gives requests their turns, those over HTTP too. */
  readonly scheduler: Scheduler;
  /** Gives deliveries theirs, so that a tenant's subscribers crowd out neither its requests nor other tenants. */
  readonly deliveries: Scheduler;
  readonly sockets: TenantQuota;
  readonly subscriptions: TenantQuota;
}

type Errors = readonly GraphQLFormattedError[];
type Send = (result: FormattedExecutionResult) => Promise<void>;

/** One query, mutation or subscription on a socket. It starts through Apollo Server, just as a request over HTTP. */
export class SocketOperation {
  readonly #parts: SocketDependencies;
  readonly #client: SocketClient;
  readonly #state: RequestState;
  readonly #onSubscribed: () => void;
  #session: Session | undefined;
  #subscription: Subscription | undefined;
  #cancelled = false;
  #interrupt: (() => void) | undefined;

  /** `onSubscribed` is called if it turns out to be a subscription, once that has started. */
  constructor(parts: SocketDependencies, client: SocketClient, onSubscribed: () => void) {
    this.#onSubscribed = onSubscribed;
    this.#parts = parts;
    this.#client = client;
    this.#state = new RequestState('tenant', client.request, parts.runtime.log);
    this.#state.setTenant(client.record);
  }

  get isSubscription(): boolean {
    return this.#subscription !== undefined;
  }

  /** Ends a subscription. A mutation that has begun runs to its end. */
  cancel(): void {
    this.#cancelled = true;
    this.#interrupt?.();
  }

  /** Sends each result, and returns the errors that ended the operation, if any did. It does not throw. */
  async run(payload: SubscribePayload, bytes: number, send: Send): Promise<Errors | undefined> {
    const { log } = this.#state;
    try {
      const result = await this.#parts.telemetry.trace(this.#state, () => this.#start(payload, bytes));
      if (result.errors && result.data === undefined) return result.errors;
      if (!this.#subscription?.usesContext) await this.#session?.close();
      await (this.#subscription ? this.#stream(this.#subscription, send) : send(result));
      return undefined;
    } catch (error) {
      return [this.#format(error)];
    } finally {
      // An app's generator ends only when it next yields, which may be never, so this is not waited for.
      this.#subscription?.close().catch((err: unknown) => log.error({ err }, 'Ending a subscription failed'));
      await this.#session?.close().catch((err: unknown) => log.error({ err }, 'Closing the session failed'));
    }
  }

  async #start({ query, variables, operationName, extensions }: SubscribePayload, bytes: number) {
    const { runtime, apollo, rateLimiter, scheduler, telemetry } = this.#parts;
    const state = this.#state;
    state.startSubscription = async (operation) => {
      const started = await subscribe(runtime.api, operation);
      if (!('next' in started)) return started;
      this.#subscription = started;
      this.#onSubscribed();
      return { data: null };
    };
    try {
      rateLimiter.take((await this.#client.recheck()).record);
      return await this.#inTurn(scheduler, bytes, async () => {
        const standing = await this.#client.recheck();
        state.setTenant(standing.record);
        const session = (this.#session = runtime.fleet.databases.session(standing.record));
        const { body } = await apollo.executeOperation(
          {
            query,
            variables: variables ?? undefined,
            operationName: operationName ?? undefined,
            extensions: extensions ?? undefined,
          },
          { contextValue: createRequestContext(runtime, state, { ...standing, session }) },
        );
        const result = (body as Extract<typeof body, { kind: 'single' }>).singleResult;
        state.errorCode = result.errors?.[0]?.extensions?.code as string | undefined;
        return result;
      });
    } catch (error) {
      const formatted = this.#format(state.failure ?? error);
      state.errorCode = formatted.extensions?.code as string;
      return { errors: [formatted] };
    } finally {
      telemetry.finish(state, 101);
    }
  }

  async #stream(subscription: Subscription, send: Send): Promise<void> {
    const { subscriptions, deliveries } = this.#parts;
    const release = subscriptions.take(this.#client.record.id);
    try {
      for (let delivery; (delivery = await this.#unlessCancelled(() => subscription.next()));) {
        const deliver = delivery;
        const results = await this.#inTurn(deliveries, 0, () => this.#answer(deliver, subscription));
        // Sending waits for the socket, so changes for a slow reader gather in its feed, which is bounded.
        for (const result of results) await this.#unlessCancelled(() => send(result));
      }
    } finally {
      release();
    }
  }

  #unlessCancelled<Result>(step: () => Promise<Result>): Promise<Result | undefined> {
    if (this.#cancelled) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      this.#interrupt = () => resolve(undefined);
      step().then(resolve, reject);
    });
  }

  async #answer(deliver: Delivery, { usesContext }: Subscription): Promise<FormattedExecutionResult[]> {
    const { runtime } = this.#parts;
    const standing = await this.#client.recheck();
    if (usesContext && standing.record.databaseUrl !== this.#state.record?.databaseUrl) {
      throw new RowhouseError('TENANT_UNAVAILABLE', "The tenant's database has moved. Subscribe again.");
    }
    const session = runtime.fleet.databases.session(standing.record);
    try {
      const results = await deliver(createRequestContext(runtime, this.#state, { ...standing, session }));
      return results.map(({ data, errors }) => ({ data, errors: errors?.map((error) => this.#format(error)) }));
    } finally {
      await session.close();
    }
  }

  async #inTurn<Result>(scheduler: Scheduler, bytes: number, work: () => Promise<Result>): Promise<Result> {
    const { id } = this.#client.record;
    await scheduler.enter(id, bytes);
    try {
      return await work();
    } finally {
      scheduler.leave(id);
    }
  }

  #format(error: unknown): GraphQLFormattedError {
    return formatError(error, { project: this.#parts.runtime.fleet.project, log: this.#state.log });
  }
}
