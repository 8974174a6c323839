import { Mutex } from '../../../mutex.js';
import { outageOf, WireError } from '../connection/outages.js';
import { KEEPALIVES, NO_TIMEOUTS } from '../connection/session-settings.js';
import { clientConfigOf, type Target } from '../target.js';
import { Wire } from '../connection/postgres-socket.js';

export const PATIENCE_MS = 10_000;
const HEARTBEAT_MS = 5000;
const SETTINGS = { ...NO_TIMEOUTS, ...KEEPALIVES };

/** A connection to the catalog that stays open. A heartbeat finds out if it has died in silence. */
export class StandingWire {
  readonly #target: Target;
  readonly #onBreak: () => void;
  readonly #turns = new Mutex();
  #wire: Wire | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(target: Target, onBreak: () => void) {
    this.#target = target;
    this.#onBreak = onBreak;
  }

  /** Runs `work` in its turn. `fresh` says that the connection was opened for it. */
  use<Result>(work: (wire: Wire, fresh: boolean) => Promise<Result>): Promise<Result> {
    return this.#turns.run(async () => {
      try {
        if (this.#closed) throw new WireError('closed');
        return await (this.#wire ? work(this.#wire, false) : work(await this.#open(), true));
      } catch (error) {
        throw outageOf('The catalog', error) ?? error;
      }
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#wire?.close();
    await this.#turns.run(async () => this.#wire?.close());
    clearInterval(this.#heartbeat);
  }

  async #open(): Promise<Wire> {
    const wire = await Wire.open(clientConfigOf(this.#target, SETTINGS));
    const beat = () => void Promise.allSettled([this.#turns.run(() => wire.run('SELECT', PATIENCE_MS))]);
    this.#heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
    wire.onBreak = () => {
      clearInterval(this.#heartbeat);
      this.#wire = undefined;
      this.#onBreak();
    };
    return (this.#wire = wire);
  }
}
