import { LRUCache } from 'lru-cache';
import pg from 'pg';
import { LARGEST_ANSWER } from '../../answer-limit.js';
import { Batch, encodeValues, type CommandResult, type Command, type EncodedCommand } from './batch.js';
import { SocketError } from './outages.js';
import { PrismaConverter } from './prisma-converter.js';

const MAX_PREPARED_STATEMENTS = 128;
/** A longer statement is not kept prepared: it is seldom repeated, and takes much of the server's memory. */
const MAX_PREPARED_LENGTH = 50_000;
const CLOSE_TIMEOUT_MS = 2000;

/**
 * One network connection to a PostgreSQL server, and the statements that are prepared on it. This is what the pools
 * hold. It knows nothing of tenants, and may serve many in turn. It runs one batch at a time.
 */
export class PostgresSocket {
  /** As the server reported after the last batch: `I` outside a transaction, `T` in one, `E` in one that has failed. */
  transactionStatus = 'I';
  /** Why the socket cannot be used any more. It never recovers. */
  broken: SocketError | undefined;
  /** The command at which the last failed batch stopped. */
  failedCommand: Command | undefined;
  /** Called once if the socket breaks, but not if it is closed on purpose. */
  onBreak: (() => void) | undefined;
  /** A converter serves one call at a time and takes time to set up, so each socket keeps its own. */
  readonly prisma = new PrismaConverter();

  readonly #client: pg.Client;
  /** The name of each prepared statement, by its command's `prepareAs`. */
  readonly #prepared = new LRUCache<string, string>({
    max: MAX_PREPARED_STATEMENTS,
    dispose: (name) => this.#statementsToClose.push(name),
  });
  /** Statements that have left `#prepared`. The next batch tells the server to free them. */
  #statementsToClose: string[] = [];
  #lastStatementId = 0;
  /** How many more bytes the running batch may receive. */
  #bytesLeft = Infinity;
  #running: { batch: Batch; settle(): void } | undefined;

  static async open(config: pg.ClientConfig): Promise<PostgresSocket> {
    let socket: PostgresSocket | undefined;
    try {
      socket = new PostgresSocket(new pg.Client({ keepAlive: true, keepAliveInitialDelayMillis: 10_000, ...config }));
      await socket.#connect();
      return socket;
    } catch (cause) {
      await socket?.close();
      // `pg` gives this error no code, so only its message tells it apart.
      const timedOut = (cause as Error).message === 'timeout expired';
      throw new SocketError(timedOut ? 'hanging' : 'refused', cause);
    }
  }

  private constructor(client: pg.Client) {
    this.#client = client;
    // A server that ends a session first sends the reason to the running batch, and that says more than `pg`'s error.
    client.on('error', (error) => this.#break(new SocketError('lost', this.#running?.batch.error ?? error)));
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

  /** Makes the next use of a prepared statement parse it again. Without a key, it does so for all of them. */
  forgetPrepared(key?: string): void {
    if (key === undefined) this.#prepared.clear();
    else this.#prepared.delete(key);
  }

  /**
   * Runs commands, or a script, in one round trip. If the reply takes over `timeout` milliseconds or is larger than
   * `LARGEST_ANSWER`, the socket is destroyed. A timeout of 0 lifts both limits.
   */
  run(commands: readonly Command[] | string, timeout: number): Promise<CommandResult> {
    return new Promise((resolve, reject) => {
      if (this.broken) throw this.broken;
      if (this.#running) throw new Error('A connection runs one call at a time.');
      const encoded = typeof commands === 'string' ? [] : this.#encode(commands);
      const batch =
        typeof commands === 'string' ? new Batch(commands) : new Batch(encoded, this.#statementsToClose.splice(0));
      const timer = timeout > 0 ? setTimeout(() => this.#break(new SocketError('silent')), timeout) : undefined;
      const settle = () => {
        clearTimeout(timer);
        this.#running = undefined;
        this.#bytesLeft = Infinity;
        const error = this.broken ?? batch.error;
        if (!error) {
          resolve(batch);
          return;
        }
        const unfinished = encoded.slice(batch.completed);
        this.failedCommand = unfinished[0]?.command;
        // The server skips everything after an error, so it may never have parsed the statements that were new to it.
        for (const { command, parsed } of unfinished) {
          if (!parsed && command.prepareAs) this.#prepared.delete(command.prepareAs);
        }
        reject(error);
      };
      this.#running = { batch, settle };
      if (timeout > 0) this.#bytesLeft = LARGEST_ANSWER;
      this.#client.query(batch);
    });
  }

  /**
   * Fails the running batch, if any, and waits for the server to close its end. The server does so only as the
   * session's process exits, so a socket that is opened afterwards does not count against `max_connections` beside this
   * one.
   */
  async close(): Promise<void> {
    this.onBreak = undefined;
    this.broken ??= new SocketError('closed');
    const timer = setTimeout(() => this.#client.connection.stream.destroy(), CLOSE_TIMEOUT_MS);
    const ended = this.#client.connection.stream.destroyed ? undefined : this.#client.end();
    this.#running?.settle();
    await ended;
    clearTimeout(timer);
  }

  async #connect(): Promise<void> {
    await this.#client.connect();
    this.#client.connection.stream.on('data', ({ length }: Buffer) => {
      if ((this.#bytesLeft -= length) < 0) this.#break(new SocketError('oversized'));
    });
    // The server ends its reply to every batch with this message, whether or not the batch failed.
    this.#client.connection.on('readyForQuery', ({ status }: { status: string }) => {
      this.transactionStatus = status;
      this.#running?.settle();
    });
  }

  #encode(commands: readonly Command[]): EncodedCommand[] {
    // Encoding a value can throw. All are encoded first, so that no statement is recorded as prepared and then not
    // sent.
    const withValues = commands.map((command) => ({ command, values: encodeValues(command) }));
    return withValues.map(({ command, values }) => {
      const key = command.text.length <= MAX_PREPARED_LENGTH ? command.prepareAs : undefined;
      const known = key === undefined ? undefined : this.#prepared.get(key);
      if (key === undefined || known) return { command, values, name: known ?? '', parsed: known !== undefined };
      const name = `rowhouse_${++this.#lastStatementId}`;
      this.#prepared.set(key, name);
      return { command, values, name, parsed: false };
    });
  }

  #break(error: SocketError): void {
    if (this.broken) return;
    this.broken = error;
    this.#client.connection.stream.destroy();
    this.#running?.settle();
    this.onBreak?.();
  }
}
