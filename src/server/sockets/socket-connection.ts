// graphql-ws has its own server for this protocol, `makeServer`. As of 6.4 it does not fit, for two reasons.
//
// It knows an operation only by its id. If a client cancels a running query and uses the id again, which the protocol
// allows, the cancelled query's result is sent as the answer to the new one. `test/server/socket-protocol.test.ts`
// fails in that way on top of `makeServer`.
//
// It would also save only about a tenth of this file, since the limits, draining and revocation all remain, and it
// needs workarounds in return. It insists on a parsed document, though Apollo Server does the parsing here. It takes
// results only from an iterator, and errors that are already formatted only through a thrown one. And it has no call
// that ends a subscription without sending `complete`, after which a client would not subscribe again.
import type { IncomingMessage } from 'node:http';
import { CloseCode, type Message, MessageType, parseMessage, type SubscribeMessage } from 'graphql-ws';
import type { WebSocket } from 'ws';
import { limitExceeded } from '../../api/limits.js';
import { formatError, presentError, splitError } from '../../runtime/present-error.js';
import { admitSocketClient, type SocketClient } from './socket-client.js';
import { SocketOperation, type SocketDependencies } from './socket-operation.js';

/** How long a new socket has to send `connection_init`. */
const INIT_MILLISECONDS = 5000;
/** How long a client has to answer a close frame before its socket is destroyed. */
const CLOSE_MILLISECONDS = 1000;
const MAX_OPERATIONS = 100;
/** How much may wait to be sent to a client that is not reading, before its socket is destroyed. */
const MAX_BUFFERED_BYTES = 32 * 1024 * 1024;

/**
 * The server's side of the graphql-ws protocol on one WebSocket. It admits the client on `connection_init`, starts a
 * `SocketOperation` for each `subscribe` message, which may also hold a query or a mutation, and sends back the
 * results.
 */
export class SocketConnection {
  /** Resolves when the socket has closed, for whatever reason. */
  readonly closed: Promise<void>;
  readonly #socket: WebSocket;
  readonly #request: IncomingMessage;
  readonly #dependencies: SocketDependencies;
  /** The operations that the client still wants answers to, by the id that it gave them. */
  readonly #wanted = new Map<string, SocketOperation>();
  /** The operations that have not ended. A mutation that the client has cancelled is still here, but is not wanted. */
  readonly #running = new Set<Promise<void>>();
  /** Set once `connection_init` has been accepted. */
  #client: SocketClient | undefined;
  #initReceived = false;
  /** Keeps rechecks from overlapping. It stays set after one has failed, so that the client is refused only once. */
  #checking = false;
  /** Set once the socket is about to close. Queries and mutations in flight still finish, but nothing new starts. */
  #draining = false;
  #answeredPing = true;

  constructor(socket: WebSocket, request: IncomingMessage, dependencies: SocketDependencies) {
    this.#socket = socket;
    this.#request = request;
    this.#dependencies = dependencies;
    const initTimeout = setTimeout(() => {
      if (!this.#initReceived)
        this.#close(CloseCode.ConnectionInitialisationTimeout, 'Connection initialisation timeout');
    }, INIT_MILLISECONDS);
    socket.on('message', (data: Buffer) => this.#receive(data));
    socket.on('pong', () => (this.#answeredPing = true));
    // An error here is the client's fault, such as a broken frame or one over the size limit, and `ws` closes the
    // socket.
    socket.on('error', (err) => dependencies.runtime.log.debug({ err }, 'A WebSocket failed'));
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        clearTimeout(initTimeout);
        this.#cancelAll();
        resolve();
      });
    });
    if (!socket.protocol) this.#close(CloseCode.SubprotocolNotAcceptable, 'Subprotocol not acceptable');
  }

  /** Closes the connection if its tenant is no longer active or its credential no longer holds. */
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

  /**
   * Sends a ping, or drops the connection if the last one is unanswered, as when a client has gone or stopped reading.
   */
  ping(): void {
    if (!this.#answeredPing) {
      this.#socket.terminate();
      return;
    }
    this.#answeredPing = false;
    this.#socket.ping();
  }

  /**
   * Closes the connection for a shutdown. The queries and mutations in flight are answered first. Subscriptions end
   * with no message, and the close code 1001 makes a client connect and subscribe again.
   */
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
      const client = await admitSocketClient(this.#dependencies, this.#request, parameters);
      void this.closed.then(this.#dependencies.socketQuota.take(client.record.id));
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
      return void this.#send({ type: MessageType.Error, id, payload: [formatError(error, this.#presentOptions)] });
    }

    // An operation is known to be a subscription only once it has started. If draining begins before that, it takes the
    // operation for a query and waits for it, and would wait for ever unless it is cancelled here.
    const operation = new SocketOperation(this.#dependencies, this.#client, () => {
      if (this.#draining) this.#cancel(id);
    });
    this.#wanted.set(id, operation);
    // The client may cancel an operation and give its id to a new one, so the id alone does not tell.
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

  /**
   * Turns the client away. Each subscription ends with the error, and the socket closes with the code 4000 plus the
   * status that the error would have over HTTP, such as 4401.
   */
  #refuse(error: unknown): void {
    const { formatted, http } = splitError(presentError(error, this.#presentOptions));
    const code = formatted.extensions?.code as string;
    this.#draining = true;
    for (const [id, operation] of this.#wanted) {
      if (!operation.isSubscription) continue;
      void this.#send({ type: MessageType.Error, id, payload: [formatted] });
      this.#cancel(id);
    }
    const status = http?.status ?? (code === 'FORBIDDEN' ? 403 : 500);
    // A mutation in flight may still commit, and may even be the `signOut` that ended this credential. So the socket
    // stays open until it has been answered.
    void Promise.race([Promise.all(this.#running), this.closed]).then(() => {
      this.#close(4000 + status, `${code}: ${formatted.message}`);
    });
  }

  get #presentOptions() {
    const { log, fleet } = this.#dependencies.runtime;
    return { log, project: fleet.project };
  }

  /** Resolves when the message has been written to the network, or has failed, so a slow reader slows its sender. */
  #send(message: Message): Promise<void> {
    if (this.#socket.bufferedAmount > MAX_BUFFERED_BYTES) this.#socket.terminate();
    return new Promise((resolve) => this.#socket.send(JSON.stringify(message), () => resolve()));
  }

  #close(code: number, reason: string): void {
    this.#cancelAll();
    // A close frame has room for a reason of 123 bytes. In ASCII that is 123 characters, and none is cut in half.
    this.#socket.close(code, reason.replace(/\P{ASCII}/gu, '?').slice(0, 123));
    setTimeout(() => this.#socket.terminate(), CLOSE_MILLISECONDS).unref();
  }
}
