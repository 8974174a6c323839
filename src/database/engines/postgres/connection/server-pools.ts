import { LRUCache } from 'lru-cache';
import { Pool, type PoolStats, type PoolRequest } from '../../../pool/pool.js';
import type { DriverOptions } from '../../driver.js';
import { outageOf, unavailable, WireError } from './outages.js';
import { baseSettings } from './session-settings.js';
import { StockAdapter } from './prisma-converter.js';
import { clientConfigOf, type Target } from '../target.js';
import { Wire } from './postgres-socket.js';

/** A pooled connection. */
export interface Link {
  readonly wire: Wire;
  readonly adapter: StockAdapter;
}

export interface Lease {
  readonly link: Link;
  /** Gives it back, to be used again or closed. */
  end(reusable: boolean): void;
}

const WAIT_TIMEOUT_MS = 10_000;
const IDLE_TIMEOUT_MS = 30_000;
const PROBE_TIMEOUT_MS = 5000;
/** How long a database that hung is left alone before one caller tries it again. */
const REST_MS = 1000;

const REFUSALS = {
  timeout: `is busy: no connection came free in ${WAIT_TIMEOUT_MS / 1000} seconds`,
  crowded: 'is busy: too many requests are waiting for a connection',
  closed: 'has been closed, because Rowhouse is shutting down',
};

/** The connections to every PostgreSQL server, with one budget for each. */
export class Servers {
  readonly #options: DriverOptions;
  readonly #budgets = new Map<string, Pool<Link>>();
  /** The databases that hung when last asked for a connection, and when to try each again. */
  readonly #hanging = new LRUCache<string, { error: Error; retryAt: number }>({ max: 10_000, ttl: 60_000 });
  #closed = false;

  constructor(options: DriverOptions) {
    this.#options = options;
  }

  async lease(
    target: Target,
    { owner, longHeld, holding }: Pick<PoolRequest<Link>, 'owner' | 'longHeld' | 'holding'>,
  ): Promise<Lease> {
    if (this.#closed) throw unavailable(this.#options.subject, REFUSALS.closed);
    const { key } = target;
    const budget = this.#budgetOf(target.server);
    const hung = this.#hanging.size > 0 && !budget.isOpen(key) ? this.#hanging.get(key) : undefined;
    if (hung && performance.now() < hung.retryAt) throw hung.error;
    if (hung) hung.retryAt = performance.now() + WAIT_TIMEOUT_MS;
    const link = await budget.acquire({ owner, longHeld, holding, key, open: () => this.#open(target, budget) });
    return { link, end: (reusable) => (reusable && !link.wire.broken ? budget.release(link) : budget.discard(link)) };
  }

  async disconnect({ server, key }: Target): Promise<void> {
    await this.#budgets.get(server)?.disconnect(key);
  }

  stats(): Map<string, PoolStats> {
    return new Map([...this.#budgets].map(([server, budget]) => [server, budget.stats()]));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#budgets.values()].map((budget) => budget.close()));
  }

  #budgetOf(server: string): Pool<Link> {
    let budget = this.#budgets.get(server);
    if (!budget) {
      budget = new Pool<Link>({
        size: this.#options.maxConnections,
        fairShares: !this.#options.soleOwner,
        waitTimeout: WAIT_TIMEOUT_MS,
        idleTimeout: IDLE_TIMEOUT_MS,
        close: ({ wire }) => wire.close(),
        refusal: (reason) => unavailable(this.#options.subject, REFUSALS[reason]),
      });
      this.#budgets.set(server, budget);
    }
    return budget;
  }

  async #open(target: Target, budget: Pool<Link>): Promise<Link> {
    const shared = target.schema !== undefined;
    // A statement that somehow ran on a shared connection without its tenant's path would find no table at all.
    const settings = { ...baseSettings(this.#options), search_path: shared ? 'pg_catalog' : 'public' };
    let wire: Wire | undefined;
    try {
      wire = await Wire.open(clientConfigOf(target, settings));
      // A pooler accepts a client before it has reached the database, so only an answer proves that it is there.
      if (target.pooled) await wire.run('SELECT', PROBE_TIMEOUT_MS);
      const link = { wire, adapter: new StockAdapter() };
      wire.onBreak = () => budget.discard(link);
      this.#hanging.delete(target.key);
      return link;
    } catch (cause) {
      await wire?.close();
      const { subject } = this.#options;
      const error = outageOf(subject, cause) ?? unavailable(subject, 'cannot be reached', cause);
      const hung = cause instanceof WireError && (cause.kind === 'hanging' || cause.kind === 'silent');
      if (hung) this.#hanging.set(target.key, { error, retryAt: performance.now() + REST_MS });
      else this.#hanging.delete(target.key);
      throw error;
    }
  }
}
