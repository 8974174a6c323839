import type { Coordinator } from '../../driver.js';
import { advisoryKey } from '../advisory-key.js';
import { unavailable } from '../connection/outages.js';
import { PATIENCE_MS, StandingWire } from './dedicated-socket.js';
import type { Target } from '../target.js';
import type { Wire } from '../connection/postgres-socket.js';

/** A pooler keeps a client on one server connection only during a transaction, and closes it if the client dies in one. */
const PIN = 'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0';

/** Advisory locks that last until they are released or their connection ends. */
export class SessionLocks {
  readonly #target: Target;
  readonly #wire: StandingWire;
  readonly #held = new Map<string, AbortController>();

  constructor(target: Target) {
    this.#target = target;
    this.#wire = new StandingWire(target, () => this.#loseAll());
  }

  tryLock(name: string): ReturnType<Coordinator['tryLock']> {
    const key = advisoryKey(this.#target.schema, 'store', name);
    return this.#wire.use(async (wire) => {
      // PostgreSQL grants a session a lock that it already has.
      if (this.#held.has(key)) return undefined;
      if (this.#target.pooled && wire.status === 'I') await wire.run(PIN, PATIENCE_MS);
      const { rows } = await wire.run([{ text: `SELECT pg_try_advisory_lock(${key})`, wants: 'rows' }], PATIENCE_MS);
      const lock = rows[0]?.[0] === 't' ? new AbortController() : undefined;
      if (lock) this.#held.set(key, lock);
      await this.#unpin(wire);
      return lock && { lost: lock.signal, release: () => this.#release(key, lock) };
    });
  }

  async close(): Promise<void> {
    this.#loseAll();
    await this.#wire.close();
  }

  /** If the connection fails meanwhile, the lock has gone with it. */
  async #release(key: string, lock: AbortController): Promise<void> {
    if (lock.signal.aborted) return;
    const released = this.#wire.use(async (wire) => {
      if (this.#held.get(key) !== lock) return;
      this.#held.delete(key);
      await wire.run(`SELECT pg_advisory_unlock(${key})`, PATIENCE_MS);
      await this.#unpin(wire);
    });
    await Promise.allSettled([released]);
  }

  async #unpin(wire: Wire): Promise<void> {
    if (this.#held.size === 0 && wire.status !== 'I') await wire.run('ROLLBACK', PATIENCE_MS);
  }

  #loseAll(): void {
    const locks = [...this.#held.values()];
    this.#held.clear();
    for (const lock of locks) lock.abort(unavailable('The catalog', 'closed the connection that held a lock'));
  }
}
