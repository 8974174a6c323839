import type { Log } from '../project/context.js';
import type { Provider } from '../project/model.js';
import type { Row } from '../project/untyped-client.js';
import { providerOf } from './connection-string.js';
import { ConnectionSql } from './engines/connection-sql.js';
import type { Coordinator, DataSource, Driver, Purpose } from './engines/driver.js';
import { engines } from './engines/registry.js';
import { Mutex } from './mutex.js';
import type { SqlValue } from './session.js';
import { isRead } from './sql/statements.js';

const LIMITS = { maxConnections: 6, soleOwner: true, statementTimeout: 15_000, transactionTimeout: 60_000 };
const LOCK_POLL_MS = 40;

/** Opens the catalog's database, and creates its file, database or schema if that is missing. */
export async function openCatalogDatabase(
  url: string,
  { dataDir, log }: { dataDir: string; log: Log },
): Promise<CatalogDatabase> {
  const provider = providerOf(url);
  const engine = engines[provider];
  const driver = engine.createDriver({ ...LIMITS, subject: 'The catalog', dataDir, log });
  const source = driver.dataSource(url, 'catalog');
  try {
    if (!(await source.exists())) await source.create();
  } catch (error) {
    await driver.close();
    throw error;
  }
  return new CatalogDatabase(provider, driver, source, engine.createCoordinator(url, { dataDir, log }));
}

/**
 * The database that holds the catalog: SQL on it, and locks and notifications between the processes that share it. It
 * knows nothing of the catalog's tables. It has a few connections of its own, so busy tenants cannot starve it.
 *
 * Statements are written as for `Sql`. Outside `transaction`, each call takes a connection and commits by itself.
 */
export class CatalogDatabase {
  readonly provider: Provider;
  /** Whether notifications can reach another process. */
  readonly shared: boolean;

  readonly #driver: Driver;
  readonly #source: DataSource;
  readonly #coordinator: Coordinator;
  /** By lock name. This process's callers queue here, so that only one of them at a time polls for the real lock. */
  readonly #lockQueues = new Map<string, Mutex>();

  constructor(provider: Provider, driver: Driver, source: DataSource, coordinator: Coordinator) {
    this.provider = provider;
    this.shared = coordinator.shared;
    this.#driver = driver;
    this.#source = source;
    this.#coordinator = coordinator;
  }

  rows<Result = Row>(text: string, values?: readonly SqlValue[]): Promise<Result[]> {
    const purpose = isRead(text, engines[this.provider].syntax) ? 'read' : 'write';
    return this.#withSql(purpose, (sql) => sql.rows<Result>(text, values));
  }

  /** Runs a statement that writes, and returns how many rows it changed. */
  execute(text: string, values?: readonly SqlValue[]): Promise<number> {
    return this.#withSql('write', (sql) => sql.execute(text, values));
  }

  /** Runs one or more statements that have no parameters. */
  script(text: string): Promise<void> {
    return this.#withSql('write', (sql) => sql.script(text));
  }

  /**
   * Commits if `work` resolves. Only the statements that are run on the `sql` given to `work` are in the transaction.
   */
  transaction<Result>(work: (sql: ConnectionSql) => Promise<Result>): Promise<Result> {
    return this.#withSql('write', (sql) => sql.unit(() => work(sql)));
  }

  /** The names of the database's tables. */
  async tables(): Promise<string[]> {
    const connection = await this.#source.acquire('read');
    try {
      return await connection.maintenance().tables();
    } finally {
      connection.release();
    }
  }

  /**
   * Calls `listener` for each notification on a channel, and resolves to a function that stops that. Notifications that
   * are sent while the connection is down are lost, so `onReconnect` is called when it is back.
   */
  listen(channel: string, listener: (payload: string) => void, onReconnect?: () => void): Promise<() => void> {
    return this.#coordinator.listen(channel, listener, onReconnect);
  }

  /**
   * Sends a payload of under 8,000 bytes to the listeners of every process. It does nothing unless `shared` is true.
   */
  async notify(channel: string, payload: string): Promise<void> {
    if (this.shared) await this.#withSql('read', (sql) => this.#coordinator.notify(sql, channel, payload));
  }

  /**
   * Runs `work` while holding a lock on `name`, which excludes every other holder in any process. It is not re-entrant.
   * A crash releases the lock. `lost` aborts if the connection that holds it breaks, since another process may then
   * take it.
   */
  async withLock<Result>(name: string, work: (lost: AbortSignal) => Promise<Result>): Promise<Result> {
    const queue = this.#lockQueues.get(name) ?? new Mutex();
    this.#lockQueues.set(name, queue);
    try {
      return await queue.run(() => this.#holdLock(name, work));
    } finally {
      if (queue.idle) this.#lockQueues.delete(name);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#coordinator.close(), this.#driver.close()]);
  }

  async #withSql<Result>(purpose: Purpose, work: (sql: ConnectionSql) => Promise<Result>): Promise<Result> {
    const connection = await this.#source.acquire(purpose);
    try {
      return await work(new ConnectionSql(this.provider, connection));
    } finally {
      connection.release();
    }
  }

  async #holdLock<Result>(name: string, work: (lost: AbortSignal) => Promise<Result>): Promise<Result> {
    let lock;
    while (!(lock = await this.#coordinator.tryLock(name))) await new Promise((wake) => setTimeout(wake, LOCK_POLL_MS));
    try {
      return await work(lock.lost);
    } finally {
      await lock.release();
    }
  }
}
