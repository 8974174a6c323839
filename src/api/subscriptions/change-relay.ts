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
  /** This process is connected to the others again after being cut off, and cannot tell what it missed. */
  readonly onResume: () => void;
}

/**
 * Carries commits between this process's `ChangeHub` and the others', over the catalog's bus. A commit that cannot be
 * sent is not sent again. Instead the relay keeps trying to report the loss, so that the subscribers who missed it are
 * ended with an error rather than left with a silent gap.
 */
export class ChangeRelay {
  readonly #bus: Bus;
  readonly #log: Log;
  readonly #stops: (() => void)[];
  /**
   * The topics that had a commit which could not be sent, and whose loss is yet to be reported to the other processes.
   */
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
