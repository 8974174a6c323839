import type { ApolloServer } from '@apollo/server';
import type { FormattedExecutionResult, GraphQLFormattedError } from 'graphql';
import type { SubscribePayload } from 'graphql-ws';
import { type Delivery, subscribe, type Subscription } from '../../api/subscriptions/subscribe.js';
import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { formatError } from '../../runtime/present-error.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import type { Scheduler } from '../admission/scheduler.js';
import type { TenantQuota } from '../admission/tenant-quota.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { traceRequest } from '../telemetry/tracing.js';
import { createRequestContext, TrackedRequest } from '../tracked-request.js';
import type { SocketClient } from './socket-client.js';

/** What all the sockets of one server share. */
export interface SocketDependencies {
  readonly runtime: Runtime;
  readonly apollo: ApolloServer<Context>;
  readonly rateLimiter: RateLimiter;
  readonly telemetry: Telemetry;
  /** Decides when an operation starts. Requests over HTTP go through the same one. */
  readonly scheduler: Scheduler;
  /**
   * Decides when a subscription's next result is worked out. It is separate from `scheduler`, so that a tenant's
   * subscribers crowd out neither its own requests nor other tenants.
   */
  readonly deliveryScheduler: Scheduler;
  readonly socketQuota: TenantQuota;
  readonly subscriptionQuota: TenantQuota;
}

type Errors = readonly GraphQLFormattedError[];
type Send = (result: FormattedExecutionResult) => Promise<void>;

/**
 * One query, mutation or subscription on a WebSocket. It starts by the same steps as a request over HTTP: the rate
 * limit, the scheduler, a session, and then Apollo Server with the app's plugins. A query or a mutation ends there. A
 * subscription goes on, and sends a result for each delivery until it ends or is cancelled.
 */
export class SocketOperation {
  readonly #dependencies: SocketDependencies;
  readonly #client: SocketClient;
  readonly #tracked: TrackedRequest;
  readonly #onSubscribed: () => void;
  #session: Session | undefined;
  #subscription: Subscription | undefined;
  #cancelled = false;
  /** Ends the wait that a subscription is in, whether for its next delivery or for the socket. */
  #interrupt: (() => void) | undefined;

  /** `onSubscribed` is called if the operation turns out to be a subscription, once that has started. */
  constructor(dependencies: SocketDependencies, client: SocketClient, onSubscribed: () => void) {
    this.#onSubscribed = onSubscribed;
    this.#dependencies = dependencies;
    this.#client = client;
    this.#tracked = new TrackedRequest('tenant', client.request, dependencies.runtime.log);
    this.#tracked.setTenant(client.record);
  }

  get isSubscription(): boolean {
    return this.#subscription !== undefined;
  }

  /** Ends a subscription. A query or a mutation is not stopped, and runs to its end. */
  cancel(): void {
    this.#cancelled = true;
    this.#interrupt?.();
  }

  /**
   * Runs the operation and calls `send` with each result. It returns the errors that ended it, if any, and never
   * throws.
   */
  async run(payload: SubscribePayload, bytes: number, send: Send): Promise<Errors | undefined> {
    const { log } = this.#tracked;
    try {
      const result = await traceRequest(this.#tracked, () => this.#start(payload, bytes));
      if (result.errors && result.data === undefined) return result.errors;
      // An app's own `subscribe` function may go on using the context that started it, so its session stays open.
      if (!this.#subscription?.usesContext) await this.#session?.close();
      await (this.#subscription ? this.#stream(this.#subscription, send) : send(result));
      return undefined;
    } catch (error) {
      return [this.#format(error)];
    } finally {
      // This is not awaited, because an app's generator ends only when it next yields, which may be never.
      this.#subscription?.close().catch((err: unknown) => log.error({ err }, 'Ending a subscription failed'));
      await this.#session?.close().catch((err: unknown) => log.error({ err }, 'Closing the session failed'));
    }
  }

  /**
   * Takes the operation through Apollo Server. For a subscription, that sets `#subscription` and gives an empty result.
   */
  async #start({ query, variables, operationName, extensions }: SubscribePayload, bytes: number) {
    const { runtime, apollo, rateLimiter, scheduler, telemetry } = this.#dependencies;
    const tracked = this.#tracked;
    tracked.startSubscription = async (operation) => {
      const started = await subscribe(runtime.api, operation);
      if (!('next' in started)) return started;
      this.#subscription = started;
      this.#onSubscribed();
      return { data: null };
    };
    try {
      rateLimiter.take((await this.#client.recheck()).record);
      return await this.#schedule(scheduler, bytes, async () => {
        // The tenant or the credential may have changed while the operation was in the scheduler's queue.
        const { record, caller } = await this.#client.recheck();
        tracked.setTenant(record);
        const session = (this.#session = runtime.fleet.databases.session(record));
        const { body } = await apollo.executeOperation(
          {
            query,
            variables: variables ?? undefined,
            operationName: operationName ?? undefined,
            extensions: extensions ?? undefined,
          },
          { contextValue: createRequestContext(runtime, tracked, { record, caller, session }) },
        );
        const result = (body as Extract<typeof body, { kind: 'single' }>).singleResult;
        tracked.errorCode = result.errors?.[0]?.extensions?.code as string | undefined;
        return result;
      });
    } catch (error) {
      const formatted = this.#format(tracked.failure ?? error);
      tracked.errorCode = formatted.extensions?.code as string;
      return { errors: [formatted] };
    } finally {
      // An operation on a socket has no HTTP status of its own, so it is logged with that of the upgrade.
      telemetry.recordRequest(tracked, 101);
    }
  }

  async #stream(subscription: Subscription, send: Send): Promise<void> {
    const { subscriptionQuota, deliveryScheduler } = this.#dependencies;
    const release = subscriptionQuota.take(this.#client.record.id);
    try {
      for (let delivery; (delivery = await this.#unlessCancelled(() => subscription.next()));) {
        const deliver = delivery;
        const results = await this.#schedule(deliveryScheduler, 0, () => this.#runDelivery(deliver, subscription));
        // Each send waits for the socket. The changes for a slow reader therefore gather in the subscription's own
        // queue, which has a limit, and not in the socket's buffer.
        for (const result of results) await this.#unlessCancelled(() => send(result));
      }
    } finally {
      release();
    }
  }

  /** Waits for `step`, but resolves to `undefined` as soon as the operation is cancelled. */
  #unlessCancelled<Result>(step: () => Promise<Result>): Promise<Result | undefined> {
    if (this.#cancelled) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      this.#interrupt = () => resolve(undefined);
      step().then(resolve, reject);
    });
  }

  /**
   * Works out the results of one delivery. The credential is checked again and the context is new, so that nothing is
   * sent under a revoked credential or read from a stale loader.
   */
  async #runDelivery(deliver: Delivery, { usesContext }: Subscription): Promise<FormattedExecutionResult[]> {
    const { runtime } = this.#dependencies;
    const { record, caller } = await this.#client.recheck();
    // The session that the app's `subscribe` function holds still points at the tenant's old database.
    if (usesContext && record.databaseUrl !== this.#tracked.record?.databaseUrl) {
      throw new RowhouseError('TENANT_UNAVAILABLE', "The tenant's database has moved. Subscribe again.");
    }
    const session = runtime.fleet.databases.session(record);
    try {
      const results = await deliver(createRequestContext(runtime, this.#tracked, { record, caller, session }));
      return results.map(({ data, errors }) => ({ data, errors: errors?.map((error) => this.#format(error)) }));
    } finally {
      await session.close();
    }
  }

  /** Runs `work` when `scheduler` lets this tenant start it. */
  async #schedule<Result>(scheduler: Scheduler, bytes: number, work: () => Promise<Result>): Promise<Result> {
    const { id } = this.#client.record;
    await scheduler.enter(id, bytes);
    try {
      return await work();
    } finally {
      scheduler.leave(id);
    }
  }

  #format(error: unknown): GraphQLFormattedError {
    return formatError(error, { project: this.#dependencies.runtime.fleet.project, log: this.#tracked.log });
  }
}
