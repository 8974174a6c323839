import { LRUCache } from 'lru-cache';
import { Pool, type PoolStats, type PoolRequest } from '../../../pool/pool.js';
import type { DriverOptions } from '../../driver.js';
import type { PostgresAddress } from '../postgres-urls.js';
import { clientConfigOf } from './client-config.js';
import { outageOf, SocketError, unavailable } from './outages.js';
import { PostgresSocket } from './postgres-socket.js';
import { baseSettings } from './session-settings.js';

const WAIT_TIMEOUT_MS = 10_000;
const IDLE_TIMEOUT_MS = 30_000;
const PROBE_TIMEOUT_MS = 5000;
/** How long a database that did not answer is left alone before one caller tries it again. */
const RETRY_AFTER_MS = 1000;

const REFUSALS = {
  timeout: `is busy: no connection came free in ${WAIT_TIMEOUT_MS / 1000} seconds`,
  crowded: 'is busy: too many requests are waiting for a connection',
  closed: 'has been closed, because Rowhouse is shutting down',
};

/**
 * One pool of sockets for each PostgreSQL server. All the databases on a server share its pool, so `maxConnections`
 * bounds the sockets to that server however many tenants it has. A socket is reused only for addresses with the same
 * `poolKey`.
 */
export class ServerPools {
  readonly #options: DriverOptions;
  readonly #pools = new Map<string, Pool<PostgresSocket>>();
  /**
   * The databases that did not answer the last attempt to connect, by `poolKey`. Until `retryAt` their callers get the
   * same error at once, where each would otherwise take up room in the pool until it timed out too.
   */
  readonly #unresponsive = new LRUCache<string, { error: Error; retryAt: number }>({ max: 10_000, ttl: 60_000 });
  #closed = false;

  constructor(options: DriverOptions) {
    this.#options = options;
  }

  /** Takes an idle socket to the address, opens one, or waits for one. The caller must pass it to `release`. */
  async acquire(
    address: PostgresAddress,
    { owner, longHeld, holding }: Pick<PoolRequest<PostgresSocket>, 'owner' | 'longHeld' | 'holding'>,
  ): Promise<PostgresSocket> {
    if (this.#closed) throw unavailable(this.#options.subject, REFUSALS.closed);
    const key = address.poolKey;
    const pool = this.#poolOf(address.server);
    const failure = this.#unresponsive.size > 0 && !pool.isOpen(key) ? this.#unresponsive.get(key) : undefined;
    if (failure && performance.now() < failure.retryAt) throw failure.error;
    // This caller makes the next attempt, and the others go on failing at once while it does.
    if (failure) failure.retryAt = performance.now() + WAIT_TIMEOUT_MS;
    return await pool.acquire({ owner, longHeld, holding, key, open: () => this.#open(address, pool) });
  }

  /** Gives a socket back for the next caller. One that is broken, or is not `reusable`, is closed. */
  release({ server }: PostgresAddress, socket: PostgresSocket, reusable: boolean): void {
    const pool = this.#poolOf(server);
    if (reusable && !socket.broken) pool.release(socket);
    else pool.discard(socket);
  }

  /** Closes the idle sockets to the address, and those in use as they are released. */
  async disconnect({ server, poolKey }: PostgresAddress): Promise<void> {
    await this.#pools.get(server)?.disconnect(poolKey);
  }

  stats(): Map<string, PoolStats> {
    return new Map([...this.#pools].map(([server, pool]) => [server, pool.stats()]));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#pools.values()].map((pool) => pool.close()));
  }

  #poolOf(server: string): Pool<PostgresSocket> {
    let pool = this.#pools.get(server);
    if (!pool) {
      pool = new Pool<PostgresSocket>({
        size: this.#options.maxConnections,
        fairShares: !this.#options.soleOwner,
        waitTimeout: WAIT_TIMEOUT_MS,
        idleTimeout: IDLE_TIMEOUT_MS,
        close: (socket) => socket.close(),
        refusal: (reason) => unavailable(this.#options.subject, REFUSALS[reason]),
      });
      this.#pools.set(server, pool);
    }
    return pool;
  }

  async #open(address: PostgresAddress, pool: Pool<PostgresSocket>): Promise<PostgresSocket> {
    // Tenants that are schemas share sockets, and each transaction sets its own search path. The session's path leads
    // to no tenant's tables, so a statement that somehow ran without its own would fail and read nothing.
    const searchPath = address.schema === undefined ? 'public' : 'pg_catalog';
    const settings = { ...baseSettings(this.#options), search_path: searchPath };
    let opened: PostgresSocket | undefined;
    try {
      const socket = (opened = await PostgresSocket.open(clientConfigOf(address, settings)));
      // PgBouncer accepts a client before it has reached the database, so only a reply proves that the database is
      // there.
      if (address.pooled) await socket.run('SELECT', PROBE_TIMEOUT_MS);
      socket.onBreak = () => pool.discard(socket);
      this.#unresponsive.delete(address.poolKey);
      return socket;
    } catch (cause) {
      await opened?.close();
      const { subject } = this.#options;
      const error = outageOf(subject, cause) ?? unavailable(subject, 'cannot be reached', cause);
      const timedOut = cause instanceof SocketError && (cause.kind === 'hanging' || cause.kind === 'silent');
      if (timedOut) this.#unresponsive.set(address.poolKey, { error, retryAt: performance.now() + RETRY_AFTER_MS });
      else this.#unresponsive.delete(address.poolKey);
      throw error;
    }
  }
}
