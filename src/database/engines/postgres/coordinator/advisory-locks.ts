import type { Coordinator } from '../../driver.js';
import { advisoryKey } from '../advisory-key.js';
import { unavailable } from '../connection/outages.js';
import type { PostgresSocket } from '../connection/postgres-socket.js';
import type { PostgresAddress } from '../postgres-urls.js';
import { COORDINATOR_TIMEOUT_MS, DedicatedSocket } from './dedicated-socket.js';

/**
 * PgBouncer keeps a client on one server session only during a transaction, so one stays open while any lock is held.
 * If this process dies in it, PgBouncer closes that session, which frees the locks.
 */
const PIN_SESSION = 'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0';

/**
 * Named locks that exclude every process that shares the catalog. They are PostgreSQL's session advisory locks, all on
 * one socket, so the server frees them if this process dies. If the socket breaks, another process can take them, and
 * each holder is told through its `lost` signal.
 */
export class AdvisoryLocks {
  readonly #address: PostgresAddress;
  readonly #socket: DedicatedSocket;
  readonly #held = new Map<string, AbortController>();

  constructor(address: PostgresAddress) {
    this.#address = address;
    this.#socket = new DedicatedSocket(address, () => this.#loseAll());
  }

  tryLock(name: string): ReturnType<Coordinator['tryLock']> {
    const key = advisoryKey(this.#address.schema, 'store', name);
    return this.#socket.use(async (socket) => {
      // PostgreSQL grants a session a lock that it already has, so it would not refuse a second caller in this process.
      if (this.#held.has(key)) return undefined;
      if (this.#address.pooled && socket.transactionStatus === 'I')
        await socket.run(PIN_SESSION, COORDINATOR_TIMEOUT_MS);
      const { rows } = await socket.run(
        [{ text: `SELECT pg_try_advisory_lock(${key})`, returns: 'rows' }],
        COORDINATOR_TIMEOUT_MS,
      );
      const lock = rows[0]?.[0] === 't' ? new AbortController() : undefined;
      if (lock) this.#held.set(key, lock);
      await this.#unpin(socket);
      return lock && { lost: lock.signal, release: () => this.#release(key, lock) };
    });
  }

  async close(): Promise<void> {
    this.#loseAll();
    await this.#socket.close();
  }

  /** It never rejects: if the socket fails before the lock is released, the server frees the lock anyway. */
  async #release(key: string, lock: AbortController): Promise<void> {
    if (lock.signal.aborted) return;
    const released = this.#socket.use(async (socket) => {
      if (this.#held.get(key) !== lock) return;
      this.#held.delete(key);
      await socket.run(`SELECT pg_advisory_unlock(${key})`, COORDINATOR_TIMEOUT_MS);
      await this.#unpin(socket);
    });
    await Promise.allSettled([released]);
  }

  async #unpin(socket: PostgresSocket): Promise<void> {
    if (this.#held.size === 0 && socket.transactionStatus !== 'I') await socket.run('ROLLBACK', COORDINATOR_TIMEOUT_MS);
  }

  #loseAll(): void {
    const locks = [...this.#held.values()];
    this.#held.clear();
    for (const lock of locks) lock.abort(unavailable('The catalog', 'closed the connection that held a lock'));
  }
}
