import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import type { Config } from '../../project/config.js';
import type { Context, Log } from '../../project/context.js';

/** A tenant's events that may wait for their handlers. */
const MAX_WAITING = 10_000;
const DRAIN_MILLISECONDS = 10_000;

type Handler = (payload: unknown, context: Context) => unknown;

/** Runs `work` in a tenant's system context. */
export type RunInTenant = (tenantId: string, work: (context: Context) => Promise<unknown>) => Promise<unknown>;

export interface DomainEvent {
  readonly name: string;
  readonly payload: unknown;
  /** The log of the request that published it. */
  readonly log: Log;
}

/** Runs the app's event handlers. A tenant's events are handled one at a time, in order, and hold up no other's. */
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
    // The first waits a turn, so that the publisher's answer goes out before the handlers run.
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

  /** Waits, for a bounded time, until every event has been handled, those that handlers publish included. */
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
