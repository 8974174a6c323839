// A binding is a Prisma client whose statements go wherever Rowhouse points them. `shared-prisma.ts` makes bindings,
// and explains why they are built from Prisma's interactive transactions.

import type { SqlQuery, SqlResultSet, Transaction as AdapterTransaction } from '@prisma/driver-adapter-utils';
import type { Row } from '../../project/untyped-client.js';

/** A Prisma client that belongs to one tenant for life, and is used by one request at a time. */
export interface Binding {
  /** The `tx` of a long-lived interactive transaction on the shared `PrismaClient`. */
  readonly client: Row;
  /** The object to which Prisma sends the statements of `client`, and no others. */
  readonly adapter: BindingAdapter;
  /** By `performance.now()`. */
  readonly createdAt: number;
  /** Lets Prisma's transaction end. Any later use of `client` throws. */
  end(): void;
}

/** Runs the SQL that Prisma has compiled, on a connection of one session. */
export interface StatementRunner {
  queryRaw(query: SqlQuery): Promise<SqlResultSet>;
  executeRaw(query: SqlQuery): Promise<number>;
}

/**
 * Carries an error through Prisma unchanged, as its `cause`. Prisma replaces any error that has a `code`, as a
 * `RowhouseError` does, with one of its own. The code that made the Prisma call unwraps it.
 */
export class WrappedError extends Error {}

/**
 * The driver adapter's side of a binding. Prisma takes it for an open database transaction, but it has no connection
 * and begins nothing. It passes each statement to `runner`, and refuses statements while it has none.
 */
export class BindingAdapter implements AdapterTransaction {
  readonly adapterName = 'rowhouse';
  /** Tells Prisma to call `commit` and `rollback` without sending `COMMIT` or `ROLLBACK` as statements. */
  readonly options = { usePhantomQuery: true };
  readonly provider: AdapterTransaction['provider'];
  /** Set only while a session is using the binding. */
  runner: StatementRunner | undefined;
  /** Whether Prisma has ended the transaction, after which the binding is of no use. */
  ended = false;
  readonly #identify: (token: string, adapter: BindingAdapter) => boolean;
  #identified = false;

  /** `identify` is offered the first statement, and returns true if that was the token sent by `SharedPrisma.bind`. */
  constructor(provider: AdapterTransaction['provider'], identify: (token: string, adapter: BindingAdapter) => boolean) {
    this.provider = provider;
    this.#identify = identify;
  }

  queryRaw(query: SqlQuery): Promise<SqlResultSet> {
    return this.#forward((runner) => runner.queryRaw(query));
  }

  executeRaw(query: SqlQuery): Promise<number> {
    if (!this.#identified && (this.#identified = this.#identify(query.sql, this))) return Promise.resolve(0);
    return this.#forward((runner) => runner.executeRaw(query));
  }

  /** Ends the binding, and commits nothing. Real transactions are committed by the session's units of work. */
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
      // Prisma must see the database's own errors, to turn them into the ones that apps expect, such as P2002.
      throw (error as Error).name === 'DriverAdapterError' ? error : new WrappedError('', { cause: error });
    }
  }
}
