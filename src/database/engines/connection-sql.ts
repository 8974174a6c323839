import type { Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Connection } from './driver.js';
import { Mutex } from '../mutex.js';
import type { Sql, SqlValue } from '../session.js';

/** Rowhouse's own SQL on one leased connection. Calls run in turn; units must not overlap. */
export class ConnectionSql implements Sql {
  readonly provider: Provider;
  readonly #connection: Connection;
  readonly #turns = new Mutex();
  #depth = 0;

  constructor(provider: Provider, connection: Connection) {
    this.provider = provider;
    this.#connection = connection;
  }

  async rows<Result = Row>(sql: string, values: readonly SqlValue[] = []): Promise<Result[]> {
    return (await this.#turns.run(() => this.#connection.query(sql, values))).rows as Result[];
  }

  async execute(sql: string, values: readonly SqlValue[] = []): Promise<number> {
    return (await this.#turns.run(() => this.#connection.query(sql, values))).count;
  }

  script(sql: string): Promise<void> {
    return this.#turns.run(() => this.#connection.script(sql));
  }

  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    const savepoint = this.#depth++ > 0 ? `rowhouse_${this.#depth}` : undefined;
    try {
      await (savepoint ? this.script(`SAVEPOINT ${savepoint}`) : this.#turns.run(() => this.#connection.begin()));
      try {
        const result = await work();
        await (savepoint ? this.script(`RELEASE ${savepoint}`) : this.#turns.run(() => this.#connection.commit()));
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
