import type { Log } from '../../../../project/context.js';
import type { Coordinator } from '../../driver.js';
import { Listener } from './notification-listener.js';
import { SessionLocks } from './advisory-locks.js';
import { targetOf } from '../target.js';
import type { Sql } from '../../../session.js';

/** Notifications and locks, each on one connection of its own, opened when it is first needed. */
export class PostgresCoordinator implements Coordinator {
  /** A pooler in transaction mode delivers no notifications. */
  readonly shared: boolean;
  readonly #listener: Listener;
  readonly #locks: SessionLocks;

  constructor(url: string, log: Log) {
    const target = targetOf(url);
    this.shared = !target.pooled;
    this.#listener = new Listener(target, log);
    this.#locks = new SessionLocks(target);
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
