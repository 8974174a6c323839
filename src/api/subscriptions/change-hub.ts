import type { Bus } from '../../catalog/bus.js';
import type { RowChange, Session } from '../../database/session.js';
import type { Log } from '../../project/context.js';
import type { DataModel, Model } from '../../project/model.js';
import { ChangeRelay } from './change-relay.js';
import { RemoteSubscribers } from './remote-subscribers.js';
import { commitOf, SubscriberQueue, type Commit } from './subscriber-queue.js';

/**
 * A topic is one model of one tenant. It names the tenant by id rather than by slug, so that changes cannot reach
 * another tenant, not even a later one that takes over the slug.
 */
const topicOf = (tenantId: string, model: Model) => `${tenantId}/${model.name}`;

/**
 * Hands committed row changes to the subscribers of their tenant and model, in this process and in the others. There is
 * one for each process.
 *
 * A change goes from the session that committed it, through this hub (and `ChangeRelay`, to reach another process),
 * into each subscriber's `SubscriberQueue`. The hub applies no access rules: `matchingChanges` does so for each
 * subscriber, as changes leave the queue.
 */
export class ChangeHub {
  readonly #queues = new Map<string, Set<SubscriberQueue>>();
  readonly #remote: { subscribers: RemoteSubscribers; relay: ChangeRelay } | undefined;

  constructor({ project, bus, log }: { project: DataModel; bus: Bus; log: Log }) {
    if (!bus.shared) return;
    this.#remote = {
      subscribers: new RemoteSubscribers(bus, log, () => [...this.#queues.keys()]),
      relay: new ChangeRelay({
        project,
        bus,
        log,
        isWatched: (topic) => this.#queues.has(topic),
        onCommit: (commit) => this.#deliver(commit),
        onLoss: (topic) => this.#interrupt(topic),
        onResume: () => [...this.#queues.keys()].forEach((topic) => this.#interrupt(topic)),
      }),
    };
  }

  /** Makes the rows that a request's session changes reach the tenant's subscribers, after each commit. */
  captureFrom(session: Session, tenantId: string): void {
    session.captureChanges(
      (model) => this.#isWatched(tenantId, model),
      (changes) => this.#publish(tenantId, changes),
    );
  }

  /** Whether any process has a subscriber. If none has, the session spares itself reading the changed rows back. */
  #isWatched(tenantId: string, model: Model): boolean {
    const topic = topicOf(tenantId, model);
    return this.#queues.has(topic) || (this.#remote?.subscribers.has(topic) ?? false);
  }

  /** Starts a queue of the changes to one model of one tenant. Closing the queue unsubscribes it. */
  watch(tenantId: string, model: Model): SubscriberQueue {
    const topic = topicOf(tenantId, model);
    const queues = this.#queues.get(topic) ?? new Set();
    const queue = new SubscriberQueue(() => {
      queues.delete(queue);
      if (queues.size === 0) this.#queues.delete(topic);
    });
    if (queues.size === 0) this.#remote?.subscribers.announce([topic]);
    this.#queues.set(topic, queues.add(queue));
    return queue;
  }

  #publish(tenantId: string, changes: readonly RowChange[]): void {
    for (const model of new Set(changes.map((change) => change.model))) {
      const ofModel = changes.filter((change) => change.model === model);
      const commit = commitOf(topicOf(tenantId, model), ofModel);
      this.#deliver(commit);
      if (this.#remote?.subscribers.has(commit.topic)) this.#remote.relay.send(commit);
    }
  }

  /** Ends every subscriber's queue, and stops listening to the other processes. */
  close(): void {
    for (const queues of this.#queues.values()) for (const queue of queues) queue.close();
    this.#remote?.subscribers.close();
    this.#remote?.relay.close();
  }

  #interrupt(topic: string): void {
    this.#queues.get(topic)?.forEach((queue) => queue.interrupt());
  }

  #deliver(commit: Commit): void {
    this.#queues.get(commit.topic)?.forEach((queue) => queue.push(commit));
  }
}
