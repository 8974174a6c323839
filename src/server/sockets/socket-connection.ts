import type { IncomingMessage } from 'node:http';
import { CloseCode, type Message, MessageType, parseMessage, type SubscribeMessage } from 'graphql-ws';
import type { WebSocket } from 'ws';
import { limitExceeded } from '../../api/limits.js';
import { admitSocketClient, type SocketClient } from './socket-client.js';
import { SocketOperation, type SocketDependencies } from './socket-operation.js';
import { formatError, presentError, splitError } from '../../runtime/present-error.js';

const INIT_MILLISECONDS = 5000;
const GOODBYE_MILLISECONDS = 1000;
const MAX_OPERATIONS = 100;
/** What may wait to be sent to a client that is not reading. */
const MAX_BUFFERED_BYTES = 32 * 1024 * 1024;

/** One socket's side of the graphql-ws protocol. */
export class SocketConnection {
  readonly closed: Promise<void>;
  readonly #socket: WebSocket;
  readonly #request: IncomingMessage;
  readonly #parts: SocketDependencies;
  /** The operations that the client still wants answers to, by its id for them. */
  readonly #wanted = new Map<string, SocketOperation>();
  readonly #running = new Set<Promise<void>>();
  #client: SocketClient | undefined;
  #initReceived = false;
  #checking = false;
  #draining = false;
  #heard = true;

  constructor(socket: WebSocket, request: IncomingMessage, parts: SocketDependencies) {
    this.#socket = socket;
    this.#request = request;
    this.#parts = parts;
    const impatience = setTimeout(() => {
      if (!this.#initReceived)
        this.#close(CloseCode.ConnectionInitialisationTimeout, 'Connection initialisation timeout');
    }, INIT_MILLISECONDS);
    socket.on('message', (data: Buffer) => this.#receive(data));
    socket.on('pong', () => (this.#heard = true));
    // The socket closes itself after an error, which is the client's: a broken frame, or one over the size limit.
    socket.on('error', (err) => parts.runtime.log.debug({ err }, 'A WebSocket failed'));
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        clearTimeout(impatience);
        this.#cancelAll();
        resolve();
      });
    });
    if (!socket.protocol) this.#close(CloseCode.SubprotocolNotAcceptable, 'Subprotocol not acceptable');
  }

  /** Ends the connection if its tenant or credential no longer holds. */
  async recheck(): Promise<void> {
    if (this.#checking || !this.#client) return;
    this.#checking = true;
    try {
      await this.#client.recheck();
      this.#checking = false;
    } catch (error) {
      this.#refuse(error);
    }
  }

  /** Drops the connection unless the client has answered the last ping. One that has stopped reading cannot. */
  ping(): void {
    if (!this.#heard) {
      this.#socket.terminate();
      return;
    }
    this.#heard = false;
    this.#socket.ping();
  }

  /** Answers the queries and mutations under way, then closes in the way that makes a client connect again. */
  async drain(): Promise<void> {
    this.#draining = true;
    for (const [id, operation] of this.#wanted) if (operation.isSubscription) this.#cancel(id);
    await Promise.all(this.#running);
    this.#close(1001, 'The server is shutting down');
    await this.closed;
  }

  #receive(data: Buffer): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    let message: Message;
    try {
      message = parseMessage(data.toString());
    } catch {
      this.#close(CloseCode.BadRequest, 'Invalid message received');
      return;
    }
    switch (message.type) {
      case MessageType.ConnectionInit:
        return void this.#init(message.payload ?? {});
      case MessageType.Subscribe: {
        this.#subscribe(message, data.length);
        return;
      }
      case MessageType.Complete: {
        this.#cancel(message.id);
        return;
      }
      case MessageType.Ping:
        return void this.#send({ type: MessageType.Pong, payload: message.payload });
      case MessageType.Pong:
        return;
      default: {
        this.#close(CloseCode.BadRequest, 'Invalid message received');
        return;
      }
    }
  }

  async #init(parameters: Record<string, unknown>): Promise<void> {
    if (this.#initReceived) {
      this.#close(CloseCode.TooManyInitialisationRequests, 'Too many initialisation requests');
      return;
    }
    this.#initReceived = true;
    try {
      const client = await admitSocketClient(this.#parts, this.#request, parameters);
      void this.closed.then(this.#parts.sockets.take(client.record.id));
      this.#client = client;
      await this.#send({ type: MessageType.ConnectionAck });
    } catch (error) {
      this.#refuse(error);
    }
  }

  #subscribe({ id, payload }: SubscribeMessage, bytes: number): void {
    if (!this.#client) {
      this.#close(CloseCode.Unauthorized, 'Unauthorized');
      return;
    }
    if (this.#wanted.has(id)) {
      this.#close(CloseCode.SubscriberAlreadyExists, `Subscriber for ${id} already exists`);
      return;
    }
    if (this.#draining) return;
    if (this.#running.size >= MAX_OPERATIONS) {
      const error = limitExceeded('The number of operations open on one socket', MAX_OPERATIONS);
      return void this.#send({ type: MessageType.Error, id, payload: [formatError(error, this.#presenting)] });
    }

    const operation = new SocketOperation(this.#parts, this.#client, () => {
      if (this.#draining) this.#cancel(id);
    });
    this.#wanted.set(id, operation);
    const isWanted = () => this.#wanted.get(id) === operation;
    const running = operation
      .run(payload, bytes, async (result) => {
        if (isWanted()) await this.#send({ type: MessageType.Next, id, payload: result });
      })
      .then((errors) => {
        this.#running.delete(running);
        if (!isWanted()) return;
        this.#wanted.delete(id);
        void this.#send(errors ? { type: MessageType.Error, id, payload: errors } : { type: MessageType.Complete, id });
      });
    this.#running.add(running);
  }

  #cancel(id: string): void {
    this.#wanted.get(id)?.cancel();
    this.#wanted.delete(id);
  }

  #cancelAll(): void {
    for (const id of this.#wanted.keys()) this.#cancel(id);
  }

  /** Ends each subscription with the error, and closes with 4000 plus the status that it would have over HTTP. */
  #refuse(error: unknown): void {
    const { formatted, http } = splitError(presentError(error, this.#presenting));
    const code = formatted.extensions?.code as string;
    this.#draining = true;
    for (const [id, operation] of this.#wanted) {
      if (!operation.isSubscription) continue;
      void this.#send({ type: MessageType.Error, id, payload: [formatted] });
      this.#cancel(id);
    }
    const status = http?.status ?? (code === 'FORBIDDEN' ? 403 : 500);
    // A mutation under way may yet commit, such as the `signOut` that ends this credential, so it gets its answer.
    void Promise.race([Promise.all(this.#running), this.closed]).then(() => {
      this.#close(4000 + status, `${code}: ${formatted.message}`);
    });
  }

  get #presenting() {
    const { log, fleet } = this.#parts.runtime;
    return { log, project: fleet.project };
  }

  #send(message: Message): Promise<void> {
    if (this.#socket.bufferedAmount > MAX_BUFFERED_BYTES) this.#socket.terminate();
    return new Promise((resolve) => this.#socket.send(JSON.stringify(message), () => resolve()));
  }

  #close(code: number, reason: string): void {
    this.#cancelAll();
    // A close frame has room for 123 bytes.
    this.#socket.close(code, reason.replace(/\P{ASCII}/gu, '?').slice(0, 123));
    setTimeout(() => this.#socket.terminate(), GOODBYE_MILLISECONDS).unref();
  }
}
