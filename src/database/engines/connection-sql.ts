import type { Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { Mutex } from '../mutex.js';
import type { Sql, SqlValue } from '../session.js';
import type { Connection } from './driver.js';

/**
 * `Sql` on one connection that the caller holds, for code that has no session: the catalog and maintenance. Statements
 * run one at a time. Units can be nested, but two must not run side by side, since nothing here tells their statements
 * apart.
 */
export class ConnectionSql implements Sql {
  readonly provider: Provider;
  readonly #connection: Connection;
  readonly #mutex = new Mutex();
  /** How many units are open. The outermost is a transaction, and the others are savepoints. */
  #depth = 0;

  constructor(provider: Provider, connection: Connection) {
    this.provider = provider;
    this.#connection = connection;
  }

  async rows<Result = Row>(sql: string, values: readonly SqlValue[] = []): Promise<Result[]> {
    return (await this.#mutex.run(() => this.#connection.query(sql, values))).rows as Result[];
  }

  async execute(sql: string, values: readonly SqlValue[] = []): Promise<number> {
    return (await this.#mutex.run(() => this.#connection.query(sql, values))).count;
  }

  /** Runs one or more statements that have no parameters. */
  script(sql: string): Promise<void> {
    return this.#mutex.run(() => this.#connection.script(sql));
  }

  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    const savepoint = this.#depth++ > 0 ? `rowhouse_${this.#depth}` : undefined;
    try {
      await (savepoint ? this.script(`SAVEPOINT ${savepoint}`) : this.#mutex.run(() => this.#connection.begin()));
      try {
        const result = await work();
        await (savepoint ? this.script(`RELEASE ${savepoint}`) : this.#mutex.run(() => this.#connection.commit()));
        return result;
      } catch (error) {
        // If this fails too, the transaction is already gone, and the first error says why.
        await this.script(savepoint ? `ROLLBACK TO ${savepoint}; RELEASE ${savepoint}` : 'ROLLBACK').catch(() => {});
        throw error;
      }
    } finally {
      this.#depth--;
    }
  }
}
