import pg from 'pg';
import type { Log } from '../../../../project/context.js';
import type { PostgresAddress } from '../postgres-urls.js';
import { COORDINATOR_TIMEOUT_MS, DedicatedSocket } from './dedicated-socket.js';

interface Subscription {
  readonly channel: string;
  readonly listener: (payload: string) => void;
  readonly onReconnect: (() => void) | undefined;
}

const RETRY_MS = 200;

/**
 * Receives the catalog's NOTIFY messages on a socket of its own. If the socket breaks, it reconnects and listens again.
 * Messages that were sent in between are lost, so it then calls each subscription's `onReconnect`.
 */
export class NotificationListener {
  readonly #subscriptions = new Set<Subscription>();
  readonly #socket: DedicatedSocket;
  readonly #log: Log;
  #retry: NodeJS.Timeout | undefined;
  #down = false;
  #closed = false;

  constructor(address: PostgresAddress, log: Log) {
    this.#log = log;
    this.#socket = new DedicatedSocket(address, () => this.#retryLater());
  }

  /** Resolves to a function that unsubscribes. If the catalog is down it resolves all the same, and keeps trying. */
  async add(subscription: Subscription): Promise<() => void> {
    this.#subscriptions.add(subscription);
    await this.#listen();
    return () => void this.#subscriptions.delete(subscription);
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    return this.#socket.close();
  }

  async #listen(): Promise<void> {
    try {
      await this.#socket.use((socket, fresh) => {
        if (fresh) socket.onNotification((message) => this.#deliver(message));
        const statements = [...this.#subscriptions].map(({ channel }) => `LISTEN ${pg.escapeIdentifier(channel)}`);
        return socket.run(statements.join('; '), COORDINATOR_TIMEOUT_MS);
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

  /**
   * Logs a subscriber's error. Subscribers are called from the message parser of `pg`, where a throw would be uncaught.
   */
  #call(action: () => void): void {
    try {
      action();
    } catch (err) {
      this.#log.error({ err }, "A listener to the catalog's notifications failed");
    }
  }
}
