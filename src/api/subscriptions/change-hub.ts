import type { Bus } from '../../catalog/bus.js';
import type { RowChange } from '../../database/session.js';
import type { Log } from '../../project/context.js';
import type { DataModel, Model } from '../../project/model.js';
import { SubscriberQueue, type Commit, commitOf } from './subscriber-queue.js';
import { ChangeRelay } from './change-relay.js';
import { RemoteSubscribers } from './remote-subscribers.js';

/** A topic names a tenant by its id, so that changes cannot reach another tenant, even a later one with its slug. */
const topicOf = (tenantId: string, model: Model) => `${tenantId}/${model.name}`;

/** Hands committed changes to the feeds that watch their tenant and model, in this process and in the others. */
export class ChangeHub {
  readonly #feeds = new Map<string, Set<SubscriberQueue>>();
  readonly #remote: { interest: RemoteSubscribers; relay: ChangeRelay } | undefined;

  constructor({ project, bus, log }: { project: DataModel; bus: Bus; log: Log }) {
    if (!bus.shared) return;
    this.#remote = {
      interest: new RemoteSubscribers(bus, log, () => [...this.#feeds.keys()]),
      relay: new ChangeRelay({
        project,
        bus,
        log,
        isWatched: (topic) => this.#feeds.has(topic),
        onCommit: (commit) => this.#deliver(commit),
        onLoss: (topic) => this.#interrupt(topic),
        onResume: () => [...this.#feeds.keys()].forEach((topic) => this.#interrupt(topic)),
      }),
    };
  }

  isWatched(tenantId: string, model: Model): boolean {
    const topic = topicOf(tenantId, model);
    return this.#feeds.has(topic) || (this.#remote?.interest.has(topic) ?? false);
  }

  watch(tenantId: string, model: Model): SubscriberQueue {
    const topic = topicOf(tenantId, model);
    const feeds = this.#feeds.get(topic) ?? new Set();
    const feed = new SubscriberQueue(() => {
      feeds.delete(feed);
      if (feeds.size === 0) this.#feeds.delete(topic);
    });
    if (feeds.size === 0) this.#remote?.interest.announce([topic]);
    this.#feeds.set(topic, feeds.add(feed));
    return feed;
  }

  report(tenantId: string, changes: readonly RowChange[]): void {
    for (const model of new Set(changes.map((change) => change.model))) {
      const ofModel = changes.filter((change) => change.model === model);
      const commit = commitOf(topicOf(tenantId, model), ofModel);
      this.#deliver(commit);
      if (this.#remote?.interest.has(commit.topic)) this.#remote.relay.send(commit);
    }
  }

  close(): void {
    for (const feeds of this.#feeds.values()) for (const feed of feeds) feed.close();
    this.#remote?.interest.close();
    this.#remote?.relay.close();
  }

  #interrupt(topic: string): void {
    this.#feeds.get(topic)?.forEach((feed) => feed.interrupt());
  }

  #deliver(commit: Commit): void {
    this.#feeds.get(commit.topic)?.forEach((feed) => feed.push(commit));
  }
}
