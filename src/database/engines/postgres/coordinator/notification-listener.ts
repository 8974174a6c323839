import pg from 'pg';
import type { Log } from '../../../../project/context.js';
import { PATIENCE_MS, StandingWire } from './dedicated-socket.js';
import type { Target } from '../target.js';

interface Subscription {
  readonly channel: string;
  readonly listener: (payload: string) => void;
  readonly onReconnect: (() => void) | undefined;
}

const RETRY_MS = 200;

/** LISTEN, on a connection that is made again whenever it breaks. */
export class Listener {
  readonly #subscriptions = new Set<Subscription>();
  readonly #wire: StandingWire;
  readonly #log: Log;
  #retry: NodeJS.Timeout | undefined;
  #down = false;
  #closed = false;

  constructor(target: Target, log: Log) {
    this.#log = log;
    this.#wire = new StandingWire(target, () => this.#retryLater());
  }

  async add(subscription: Subscription): Promise<() => void> {
    this.#subscriptions.add(subscription);
    await this.#listen();
    return () => void this.#subscriptions.delete(subscription);
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    return this.#wire.close();
  }

  async #listen(): Promise<void> {
    try {
      await this.#wire.use((wire, fresh) => {
        if (fresh) wire.onNotification((message) => this.#deliver(message));
        const statements = [...this.#subscriptions].map(({ channel }) => `LISTEN ${pg.escapeIdentifier(channel)}`);
        return wire.run(statements.join('; '), PATIENCE_MS);
      });
    } catch (error) {
      this.#retryLater(error);
      return;
    }
    if (!this.#down) return;
    this.#down = false;
    this.#log.info({}, "The catalog's notifications are back");
    for (const { onReconnect } of [...this.#subscriptions]) this.#call(() => onReconnect?.());
  }

  #retryLater(err?: unknown): void {
    if (this.#closed) return;
    if (!this.#down) this.#log.warn({ err }, "The connection for the catalog's notifications is down");
    this.#down = true;
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => void this.#listen(), RETRY_MS).unref();
  }

  #deliver({ channel, payload = '' }: pg.Notification): void {
    for (const subscription of this.#subscriptions) {
      if (subscription.channel === channel) this.#call(() => subscription.listener(payload));
    }
  }

  /** A throw here would land in the socket's parser. */
  #call(action: () => void): void {
    try {
      action();
    } catch (err) {
      this.#log.error({ err }, "A listener to the catalog's notifications failed");
    }
  }
}
