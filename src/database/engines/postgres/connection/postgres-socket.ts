import { LRUCache } from 'lru-cache';
import pg from 'pg';
import { LARGEST_ANSWER } from '../../answer-limit.js';
import { Batch, encodeValues, type Answer, type Command, type Step } from './batch.js';
import { WireError } from './outages.js';

const MOST_PREPARED = 128;
/** A long statement is seldom repeated, and is dear for the server to keep. */
const LONGEST_PREPARED = 50_000;
const CLOSE_TIMEOUT_MS = 2000;

/** One socket to a server, and the statements that are prepared on it. It runs one batch at a time. */
export class Wire {
  /** `I` outside a transaction, `T` in one, and `E` in one that has failed. */
  status = 'I';
  /** Why it can no longer be used. */
  broken: WireError | undefined;
  /** The command that failed in the last batch. */
  failed: Command | undefined;
  onBreak: (() => void) | undefined;

  readonly #client: pg.Client;
  readonly #prepared = new LRUCache<string, string>({
    max: MOST_PREPARED,
    dispose: (name) => this.#closing.push(name),
  });
  #closing: string[] = [];
  #names = 0;
  /** How many more bytes the running batch may receive. */
  #allowance = Infinity;
  #running: { batch: Batch; settle(): void } | undefined;

  static async open(config: pg.ClientConfig): Promise<Wire> {
    let wire: Wire | undefined;
    try {
      wire = new Wire(new pg.Client({ keepAlive: true, keepAliveInitialDelayMillis: 10_000, ...config }));
      await wire.#connect();
      return wire;
    } catch (cause) {
      await wire?.close();
      const timedOut = (cause as Error).message === 'timeout expired';
      throw new WireError(timedOut ? 'hanging' : 'refused', cause);
    }
  }

  private constructor(client: pg.Client) {
    this.#client = client;
    client.on('error', (error) => this.#break(new WireError('lost', this.#running?.batch.error ?? error)));
  }

  get busy(): boolean {
    return this.#running !== undefined;
  }

  onNotification(listener: (message: pg.Notification) => void): void {
    this.#client.on('notification', listener);
  }

  isPrepared(key: string): boolean {
    return this.#prepared.has(key);
  }

  /** Forgets one, or all. */
  forgetPrepared(key?: string): void {
    if (key === undefined) this.#prepared.clear();
    else this.#prepared.delete(key);
  }

  /** If the answer takes over `patience` milliseconds or is too large, the socket is given up. Zero lifts both bounds. */
  run(commands: readonly Command[] | string, patience: number): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.broken) throw this.broken;
      if (this.#running) throw new Error('A connection runs one call at a time.');
      const steps = typeof commands === 'string' ? [] : this.#stepsOf(commands);
      const batch = typeof commands === 'string' ? new Batch(commands) : new Batch(steps, this.#closing.splice(0));
      const timer = patience > 0 ? setTimeout(() => this.#break(new WireError('silent')), patience) : undefined;
      const settle = () => {
        clearTimeout(timer);
        this.#running = undefined;
        this.#allowance = Infinity;
        const error = this.broken ?? batch.error;
        if (!error) {
          resolve(batch);
          return;
        }
        const unfinished = steps.slice(batch.completed);
        this.failed = unfinished[0]?.command;
        for (const { command, parsed } of unfinished)
          if (!parsed && command.keepAs) this.#prepared.delete(command.keepAs);
        reject(error);
      };
      this.#running = { batch, settle };
      if (patience > 0) this.#allowance = LARGEST_ANSWER;
      this.#client.query(batch);
    });
  }

  /** The server closes its end only as the backend exits, so by then it no longer counts the connection. */
  async close(): Promise<void> {
    this.onBreak = undefined;
    this.broken ??= new WireError('closed');
    const timer = setTimeout(() => this.#client.connection.stream.destroy(), CLOSE_TIMEOUT_MS);
    const ended = this.#client.connection.stream.destroyed ? undefined : this.#client.end();
    this.#running?.settle();
    await ended;
    clearTimeout(timer);
  }

  async #connect(): Promise<void> {
    await this.#client.connect();
    this.#client.connection.stream.on('data', ({ length }: Buffer) => {
      if ((this.#allowance -= length) < 0) this.#break(new WireError('oversized'));
    });
    this.#client.connection.on('readyForQuery', ({ status }: { status: string }) => {
      this.status = status;
      this.#running?.settle();
    });
  }

  #stepsOf(commands: readonly Command[]): Step[] {
    // Encoding can throw, so it comes before any name is given out.
    const encoded = commands.map((command) => ({ command, values: encodeValues(command) }));
    return encoded.map(({ command, values }) => {
      const key = command.text.length <= LONGEST_PREPARED ? command.keepAs : undefined;
      const known = key === undefined ? undefined : this.#prepared.get(key);
      if (key === undefined || known) return { command, values, name: known ?? '', parsed: known !== undefined };
      const name = `rowhouse_${++this.#names}`;
      this.#prepared.set(key, name);
      return { command, values, name, parsed: false };
    });
  }

  #break(error: WireError): void {
    if (this.broken) return;
    this.broken = error;
    this.#client.connection.stream.destroy();
    this.#running?.settle();
    this.onBreak?.();
  }
}
