import type { Log } from '../project/context.js';
import { providerOf } from './connection-string.js';
import { ConnectionSql } from './engines/connection-sql.js';
import type { Coordinator, Purpose } from './engines/driver.js';
import { Mutex } from './mutex.js';
import type { Sql } from './session.js';
import { isRead } from './sql/statements.js';
import { engines } from './engines/registry.js';

export interface CatalogStatements extends Pick<Sql, 'provider' | 'rows' | 'execute'> {
  /** Runs statements that have no parameters. */
  script(sql: string): Promise<void>;
}

/** Rowhouse's own database. Its connections are outside the tenants' budget. */
export interface CatalogDatabase extends CatalogStatements, Omit<Coordinator, 'tryLock' | 'notify'> {
  /** The names of its tables. */
  tables(): Promise<string[]>;
  /** Commits if `work` resolves. Only statements on its `sql` are inside. */
  transaction<Result>(work: (sql: CatalogStatements & Sql) => Promise<Result>): Promise<Result>;
  /** Tells those who listen, in every process. Payloads are under 8,000 bytes. It does nothing unless `shared`. */
  notify(channel: string, payload: string): Promise<void>;
  /**
   * Runs `work` while no other holder of the name does, in any process. It is not re-entrant. A crash releases the
   * lock; `lost` aborts if the connection that holds it breaks.
   */
  withLock<Result>(name: string, work: (lost: AbortSignal) => Promise<Result>): Promise<Result>;
}

const LIMITS = { maxConnections: 6, soleOwner: true, statementTimeout: 15_000, transactionTimeout: 60_000 };
const LOCK_POLL_MS = 40;

/** Opens the store, creating its file, database or schema if that is missing. */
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
  const coordinator = engine.createCoordinator(url, { dataDir, log });
  const turns = new Map<string, Mutex>();

  async function use<Result>(purpose: Purpose, work: (sql: ConnectionSql) => Promise<Result>): Promise<Result> {
    const connection = await source.acquire(purpose);
    try {
      return await work(new ConnectionSql(provider, connection));
    } finally {
      connection.release();
    }
  }

  async function hold<Result>(name: string, work: (lost: AbortSignal) => Promise<Result>): Promise<Result> {
    let lock;
    while (!(lock = await coordinator.tryLock(name))) await new Promise((wake) => setTimeout(wake, LOCK_POLL_MS));
    try {
      return await work(lock.lost);
    } finally {
      await lock.release();
    }
  }

  return {
    provider,
    shared: coordinator.shared,
    rows: (text, values) => use(isRead(text, engine.syntax) ? 'read' : 'write', (sql) => sql.rows(text, values)),
    execute: (text, values) => use('write', (sql) => sql.execute(text, values)),
    script: (text) => use('write', (sql) => sql.script(text)),
    transaction: (work) => use('write', (sql) => sql.unit(() => work(sql))),
    async tables() {
      const connection = await source.acquire('read');
      try {
        return await connection.maintenance().tables();
      } finally {
        connection.release();
      }
    },
    listen: (channel, listener, onReconnect) => coordinator.listen(channel, listener, onReconnect),
    async notify(channel, payload) {
      if (coordinator.shared) await use('read', (sql) => coordinator.notify(sql, channel, payload));
    },
    async withLock(name, work) {
      const turn = turns.get(name) ?? new Mutex();
      turns.set(name, turn);
      try {
        return await turn.run(() => hold(name, work));
      } finally {
        if (turn.idle) turns.delete(name);
      }
    },
    async close() {
      await Promise.all([coordinator.close(), driver.close()]);
    },
  };
}
