import { Mutex } from '../../../mutex.js';
import { clientConfigOf } from '../connection/client-config.js';
import { outageOf, SocketError } from '../connection/outages.js';
import { PostgresSocket } from '../connection/postgres-socket.js';
import { KEEPALIVES, NO_TIMEOUTS } from '../connection/session-settings.js';
import type { PostgresAddress } from '../postgres-urls.js';

/** How long the server may take to reply to one of the coordinator's statements before the socket counts as dead. */
export const COORDINATOR_TIMEOUT_MS = 10_000;
const HEARTBEAT_MS = 5000;
const SETTINGS = { ...NO_TIMEOUTS, ...KEEPALIVES };

/**
 * A socket to the catalog that is in no pool and stays open, for LISTEN and session locks, which last only as long as
 * their socket. It is opened on first use, and again on the first use after it breaks. A network can fail without
 * closing it, so a regular heartbeat query checks that the server still replies.
 */
export class DedicatedSocket {
  readonly #address: PostgresAddress;
  readonly #onBreak: () => void;
  readonly #mutex = new Mutex();
  #socket: PostgresSocket | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #closed = false;

  /** `onBreak` is called each time that the socket is lost, and with it whatever the session held. */
  constructor(address: PostgresAddress, onBreak: () => void) {
    this.#address = address;
    this.#onBreak = onBreak;
  }

  /** Runs `work` once earlier calls have finished with the socket. `fresh` says that it was opened for this call. */
  use<Result>(work: (socket: PostgresSocket, fresh: boolean) => Promise<Result>): Promise<Result> {
    return this.#mutex.run(async () => {
      try {
        if (this.#closed) throw new SocketError('closed');
        return await (this.#socket ? work(this.#socket, false) : work(await this.#open(), true));
      } catch (error) {
        throw outageOf('The catalog', error) ?? error;
      }
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    // The first close fails the statement that is running. The second is for a call of `use` that was still opening its
    // socket during the first.
    await this.#socket?.close();
    await this.#mutex.run(async () => this.#socket?.close());
    clearInterval(this.#heartbeat);
  }

  async #open(): Promise<PostgresSocket> {
    const socket = await PostgresSocket.open(clientConfigOf(this.#address, SETTINGS));
    const beat = () => void Promise.allSettled([this.#mutex.run(() => socket.run('SELECT', COORDINATOR_TIMEOUT_MS))]);
    this.#heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
    socket.onBreak = () => {
      clearInterval(this.#heartbeat);
      this.#socket = undefined;
      this.#onBreak();
    };
    return (this.#socket = socket);
  }
}
