import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import type { Config } from '../../project/config.js';
import type { Context, Log } from '../../project/context.js';

/** The most events of one tenant that may wait for their handlers. Any more are logged and dropped. */
const MAX_WAITING = 10_000;
const DRAIN_MILLISECONDS = 10_000;

type Handler = (payload: unknown, context: Context) => unknown;

/** Runs `work` with a context for the tenant, in a session of its own and with the system as the caller. */
export type RunInTenant = (tenantId: string, work: (context: Context) => Promise<unknown>) => Promise<unknown>;

export interface DomainEvent {
  readonly name: string;
  readonly payload: unknown;
  /** The log of the request that published it. */
  readonly log: Log;
}

/**
 * Runs the app's event handlers (`events` in its configuration). An event that a resolver gives to `context.publish`
 * arrives here once its unit of work has committed. Each tenant has its own queue, in memory, so its events are handled
 * one at a time, in order, and never hold up another tenant's.
 */
export class DomainEvents {
  readonly #handlers: ReadonlyMap<string, Handler[]>;
  readonly #runInTenant: RunInTenant;
  readonly #queues = new Map<string, { waiting: number; tail: Promise<void> }>();

  constructor(handlers: Config['events'], runInTenant: RunInTenant) {
    const entries = Object.entries<Handler | Handler[]>((handlers ?? {}) as Record<string, Handler | Handler[]>);
    this.#handlers = new Map(entries.map(([name, each]) => [name, [each].flat()]));
    this.#runInTenant = runInTenant;
  }

  emit(tenantId: string, event: DomainEvent): void {
    if (!this.#handlers.has(event.name)) return;
    // A new queue starts on the next turn of the event loop, so that the publisher's response goes out before handlers
    // run.
    const queue = this.#queues.get(tenantId) ?? { waiting: 0, tail: nextTurn() };
    if (queue.waiting >= MAX_WAITING) {
      event.log.error({ event: event.name }, `Dropped an event, as ${MAX_WAITING} wait for their handlers`);
      return;
    }
    this.#queues.set(tenantId, queue);
    queue.waiting += 1;
    queue.tail = queue.tail.then(async () => {
      await this.#handle(tenantId, event);
      if (--queue.waiting === 0) this.#queues.delete(tenantId);
    });
  }

  /**
   * Waits, for a bounded time, until every event has been handled, including those that handlers publish. Call it
   * before the databases close.
   */
  async drain(): Promise<void> {
    const deadline = performance.now() + DRAIN_MILLISECONDS;
    while (this.#queues.size > 0 && performance.now() < deadline) await delay(10);
  }

  async #handle(tenantId: string, { name, payload, log }: DomainEvent): Promise<void> {
    for (const handler of this.#handlers.get(name) ?? []) {
      try {
        await this.#runInTenant(tenantId, async (context) => await handler(payload, context));
      } catch (error) {
        log.error({ err: error, event: name }, 'An event handler failed');
      }
    }
  }
}
