import { BUS_RESUMED, type Bus } from '../../catalog/bus.js';
import type { Log } from '../../project/context.js';
import type { DataModel } from '../../project/model.js';
import { decodeChange, encodeChange, type EncodedChange } from './change-codec.js';
import { commitOf, type Commit } from './subscriber-queue.js';

const CHANGES = 'live.1.changes';
const LOST = 'live.1.lost';
const RETRY_MILLISECONDS = 500;

interface RelayOptions {
  readonly project: DataModel;
  readonly bus: Bus;
  readonly log: Log;
  readonly isWatched: (topic: string) => boolean;
  readonly onCommit: (commit: Commit) => void;
  /** Another process could not send some of a topic's changes. */
  readonly onLoss: (topic: string) => void;
  /** This process was cut off from the others, and cannot tell what it missed. */
  readonly onResume: () => void;
}

/** Carries commits to and from the other processes. */
export class ChangeRelay {
  readonly #bus: Bus;
  readonly #log: Log;
  readonly #stops: (() => void)[];
  /** The topics whose subscribers elsewhere have yet to learn that they missed changes. */
  readonly #lost = new Set<string>();

  constructor({ project, bus, log, isWatched, onCommit, onLoss, onResume }: RelayOptions) {
    this.#bus = bus;
    this.#log = log;
    const timer = setInterval(() => this.#reportLosses(), RETRY_MILLISECONDS).unref();
    this.#stops = [
      () => clearInterval(timer),
      bus.subscribe(LOST, onLoss),
      bus.subscribe(BUS_RESUMED, onResume),
      bus.subscribe(CHANGES, (message) => {
        const topic = message.slice(0, message.indexOf(' '));
        if (!isWatched(topic)) return;
        const encoded = JSON.parse(message.slice(topic.length)) as EncodedChange[];
        const changes = encoded.flatMap((change) => decodeChange(change, project) ?? []);
        onCommit(commitOf(topic, changes));
      }),
    ];
  }

  send({ topic, changes }: Commit): void {
    this.#bus.publish(CHANGES, `${topic} ${JSON.stringify(changes.map(encodeChange))}`).catch((error: unknown) => {
      if (!this.#lost.has(topic)) this.#log.warn({ err: error, topic }, 'Could not send changes to other processes');
      this.#lost.add(topic);
    });
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  #reportLosses(): void {
    const topics = [...this.#lost];
    this.#lost.clear();
    for (const topic of topics) this.#bus.publish(LOST, topic).catch(() => this.#lost.add(topic));
  }
}
