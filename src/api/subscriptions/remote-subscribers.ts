import { BUS_RESUMED, type Bus } from '../../catalog/bus.js';
import type { Log } from '../../project/context.js';

const WATCHING = 'live.1.watching';
const ASKING = 'live.1.asking';
const REPEAT_MILLISECONDS = 2000;
const EXPIRY_MILLISECONDS = 30_000;

/**
 * Tracks which topics have subscribers in other processes, so that changes which nobody watches are not sent anywhere.
 * Each process announces its own topics again every few seconds, because the bus may lose a message. A topic that is
 * not announced again expires, because a process may die without saying so.
 */
export class RemoteSubscribers {
  readonly #bus: Bus;
  readonly #log: Log;
  readonly #expiries = new Map<string, number>();
  readonly #stops: (() => void)[];
  /**
   * When the other processes will have had time to answer this one's request for their topics, which it sends on
   * starting and on reconnecting. Until then, every topic counts as watched.
   */
  #informedAt = 0;

  constructor(bus: Bus, log: Log, ownTopics: () => string[]) {
    this.#bus = bus;
    this.#log = log;
    const timer = setInterval(() => {
      this.#forgetExpired();
      this.announce(ownTopics());
    }, REPEAT_MILLISECONDS).unref();
    this.#stops = [
      () => clearInterval(timer),
      bus.subscribe(BUS_RESUMED, () => this.#ask()),
      bus.subscribe(ASKING, () => this.announce(ownTopics())),
      bus.subscribe(WATCHING, (topics) => {
        for (const topic of topics.split(' ')) this.#expiries.set(topic, performance.now() + EXPIRY_MILLISECONDS);
      }),
    ];
    this.#ask();
  }

  has(topic: string): boolean {
    return this.#expiries.has(topic) || performance.now() < this.#informedAt;
  }

  announce(topics: readonly string[]): void {
    if (topics.length > 0) this.#send(WATCHING, topics.join(' '));
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  #ask(): void {
    this.#informedAt = performance.now() + REPEAT_MILLISECONDS;
    this.#send(ASKING, '');
  }

  #forgetExpired(): void {
    const now = performance.now();
    for (const [topic, expiry] of this.#expiries) if (expiry < now) this.#expiries.delete(topic);
  }

  #send(kind: string, message: string): void {
    this.#bus.publish(kind, message).catch((error: unknown) => {
      this.#log.debug({ err: error }, 'Could not tell other processes of subscriptions');
    });
  }
}
