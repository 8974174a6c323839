import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { CatalogDatabase } from '../database/catalog-database.js';
import type { Log } from '../project/context.js';
import { type Bus, BUS_RESUMED } from './bus.js';

/** The number is the version of the frame format, so that releases with different formats do not hear each other. */
const CHANNEL = 'rowhouse_1';
/** PostgreSQL refuses a notification of 8,000 bytes or more. This leaves room for a frame's header. */
const FRAME_LENGTH = 7900;
/** Bounds the memory that unsent messages take while the catalog is slow or down. */
const MAX_WAITING_LENGTH = 16 * 1024 * 1024;

type Message = readonly [topic: string, text: string];
type Listener = (text: string) => void;
type Channel = Pick<CatalogDatabase, 'shared' | 'notify' | 'listen'>;

/**
 * A `Bus` over the catalog database's notifications (PostgreSQL's LISTEN and NOTIFY), for messages of any length.
 *
 * One batch is sent at a time, and the messages that are published meanwhile make up the next, so each process's
 * messages keep their order. A batch is JSON in base64, cut into frames that each fit in a notification. A frame reads
 * `SENDER INDEX COUNT PART`.
 */
export class NotificationBus implements Bus {
  readonly #channel: Channel;
  readonly #log: Log;
  readonly #sender = randomBytes(8).toString('hex');
  readonly #listeners = new Map<string, Set<Listener>>();
  /** For each sender, the frames received so far of a batch that is not complete yet. */
  readonly #partial = new LRUCache<string, string[]>({ max: 256 });
  /** The batch that is collecting messages, and will be sent after the one that is being sent. */
  #next: { messages: Message[]; length: number; sent: Promise<void> } | undefined;
  /** Resolves when the last batch so far has been sent, or has failed. */
  #idle: Promise<void> = Promise.resolve();

  static async open(channel: Channel, log: Log): Promise<NotificationBus> {
    const bus = new NotificationBus(channel, log);
    const resumed = () => bus.#dispatch(BUS_RESUMED, '');
    if (channel.shared) await channel.listen(CHANNEL, (frame) => bus.#receive(frame), resumed);
    return bus;
  }

  private constructor(channel: Channel, log: Log) {
    this.#channel = channel;
    this.#log = log;
  }

  get shared(): boolean {
    return this.#channel.shared;
  }

  publish(topic: string, text: string): Promise<void> {
    if (!this.shared) return Promise.resolve();
    if ((this.#next?.length ?? 0) + text.length > MAX_WAITING_LENGTH) {
      return Promise.reject(new Error('Too much is waiting to go to the other processes, so a message was dropped.'));
    }
    if (!this.#next) {
      const messages: Message[] = [];
      this.#next = { messages, length: 0, sent: this.#idle.then(() => this.#send(messages)) };
      this.#idle = this.#next.sent.catch(() => undefined);
    }
    this.#next.messages.push([topic, text]);
    this.#next.length += topic.length + text.length;
    return this.#next.sent;
  }

  subscribe(topic: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(topic) ?? new Set();
    this.#listeners.set(topic, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(topic);
    };
  }

  /** Resolves once everything that has been published has been sent, or has failed. */
  drain(): Promise<void> {
    return this.#idle;
  }

  async #send(messages: Message[]): Promise<void> {
    this.#next = undefined;
    const body = Buffer.from(JSON.stringify(messages)).toString('base64');
    const count = Math.ceil(body.length / FRAME_LENGTH);
    for (let index = 0; index < count; index++) {
      const part = body.slice(index * FRAME_LENGTH, (index + 1) * FRAME_LENGTH);
      await this.#channel.notify(CHANNEL, `${this.#sender} ${index} ${count} ${part}`);
    }
  }

  #receive(frame: string): void {
    const [sender = '', index, count, part = ''] = frame.split(' ');
    if (sender === this.#sender) return;
    const parts = index === '0' ? [] : this.#partial.get(sender);
    this.#partial.delete(sender);
    // A frame is out of sequence when an earlier one was sent while this process's connection was down. The batch
    // cannot be put together, so the rest of it is dropped.
    if (parts?.length !== Number(index)) return;
    if (parts.push(part) < Number(count)) return void this.#partial.set(sender, parts);

    this.#guarded(() => {
      for (const [topic, text] of JSON.parse(Buffer.from(parts.join(''), 'base64').toString()) as Message[]) {
        this.#dispatch(topic, text);
      }
    });
  }

  #dispatch(topic: string, text: string): void {
    for (const listener of this.#listeners.get(topic) ?? []) this.#guarded(() => listener(text));
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#log.error({ err: error }, 'A message from another process could not be handled.');
    }
  }
}
