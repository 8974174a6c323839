import type { Log } from '../../../../project/context.js';
import type { Sql } from '../../../session.js';
import type { Coordinator } from '../../driver.js';
import { postgresAddressOf } from '../postgres-urls.js';
import { AdvisoryLocks } from './advisory-locks.js';
import { NotificationListener } from './notification-listener.js';

/**
 * Lets the processes that share a PostgreSQL catalog notify each other and take locks. Notifications and locks each
 * have one socket outside the pools, which is opened when it is first needed.
 */
export class PostgresCoordinator implements Coordinator {
  /** False behind PgBouncer, which in transaction mode delivers no notifications. `listen` then does nothing. */
  readonly shared: boolean;
  readonly #listener: NotificationListener;
  readonly #locks: AdvisoryLocks;

  constructor(url: string, log: Log) {
    const address = postgresAddressOf(url);
    this.shared = !address.pooled;
    this.#listener = new NotificationListener(address, log);
    this.#locks = new AdvisoryLocks(address);
  }

  listen(channel: string, listener: (payload: string) => void, onReconnect?: () => void): Promise<() => void> {
    return this.shared ? this.#listener.add({ channel, listener, onReconnect }) : Promise.resolve(() => undefined);
  }

  async notify(sql: Pick<Sql, 'rows'>, channel: string, payload: string): Promise<void> {
    await sql.rows('SELECT pg_notify($1, $2)', [channel, payload]);
  }

  tryLock(name: string): ReturnType<Coordinator['tryLock']> {
    return this.#locks.tryLock(name);
  }

  async close(): Promise<void> {
    await Promise.all([this.#listener.close(), this.#locks.close()]);
  }
}
