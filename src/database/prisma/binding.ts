import type { SqlQuery, SqlResultSet, Transaction } from '@prisma/driver-adapter-utils';
import type { Row } from '../../project/untyped-client.js';

/** Where a bound client's statements go. */
export interface StatementRunner {
  queryRaw(query: SqlQuery): Promise<SqlResultSet>;
  executeRaw(query: SqlQuery): Promise<number>;
}

/** Prisma replaces any error that has a `code` with one of its own, so ours cross it inside this. */
export class CarriedError extends Error {}

/**
 * What Prisma takes for a transaction. It is none: it passes statements to the runner that it has been lent to, and
 * refuses them when it has none.
 */
export class Slot implements Transaction {
  readonly adapterName = 'rowhouse';
  readonly options = { usePhantomQuery: true };
  readonly provider: Transaction['provider'];
  runner: StatementRunner | undefined;
  ended = false;
  readonly #claim: (token: string, slot: Slot) => boolean;
  #claimed = false;

  constructor(provider: Transaction['provider'], claim: (token: string, slot: Slot) => boolean) {
    this.provider = provider;
    this.#claim = claim;
  }

  queryRaw(query: SqlQuery): Promise<SqlResultSet> {
    return this.#forward((runner) => runner.queryRaw(query));
  }

  executeRaw(query: SqlQuery): Promise<number> {
    if (!this.#claimed && (this.#claimed = this.#claim(query.sql, this))) return Promise.resolve(0);
    return this.#forward((runner) => runner.executeRaw(query));
  }

  commit(): Promise<void> {
    this.ended = true;
    this.runner = undefined;
    return Promise.resolve();
  }

  rollback(): Promise<void> {
    return this.commit();
  }

  async #forward<Result>(run: (runner: StatementRunner) => Promise<Result>): Promise<Result> {
    if (!this.runner) throw new Error('This Prisma client is not bound to a tenant.');
    try {
      return await run(this.runner);
    } catch (error) {
      throw (error as Error).name === 'DriverAdapterError' ? error : new CarriedError('', { cause: error });
    }
  }
}

/** The `tx` of a long-lived interactive transaction, and the slot that Prisma sends its statements to. */
export interface Binding {
  readonly client: Row;
  readonly slot: Slot;
  /** When it was made, by `performance.now()`. */
  readonly since: number;
  /** Any later use of `client` throws. */
  end(): void;
}
