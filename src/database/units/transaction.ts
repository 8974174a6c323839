import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import { ISOLATION_LEVELS, type Connection } from '../engines/driver.js';
import { Mutex } from '../mutex.js';
import type { RowChange } from '../session.js';

/**
 * Gives a statement its connection. A `Transaction` gives the same one to all of its statements. A session, for reads
 * outside any unit of work, takes one from the pool each time.
 */
export interface ConnectionProvider {
  withConnection<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  /** The list to which a write adds the rows that it changes. Only a transaction has one. */
  readonly changes?: RowChange[];
}

/** The two ways to end a nested unit of work. Both take effect before the transaction's next statement. */
export interface Savepoint {
  release(): void;
  rollBack(): void;
}

/**
 * One database transaction, which an outermost unit of work shares with the units nested in it. It takes a connection
 * only at its first statement, so a mutation that is refused early holds none. Statements, savepoints, the commit and
 * the rollback all pass through one mutex, and so reach the connection one at a time, in the order they were asked for.
 */
export class Transaction implements ConnectionProvider {
  /** The rows that it has changed in models with subscribers. They are reported after the commit. */
  readonly changes: RowChange[] = [];
  readonly #acquireConnection: () => Promise<Connection>;
  readonly #timeout: number;
  readonly #mutex = new Mutex();
  #isolation: IsolationLevel | undefined;
  #connection: Connection | undefined;
  #timer: NodeJS.Timeout | undefined;
  #savepoints = 0;
  /** Set when `commit` has ended, whether or not it succeeded. */
  #commitEnded = false;
  /** Once this is set, every statement and the commit throw it. */
  #failure: Error | undefined;
  /** Rejects the promise that `unlessAborted` returned. */
  #interrupt: ((reason: Error) => void) | undefined;

  /** `timeout` is in milliseconds, and counts from the first statement. */
  constructor(acquireConnection: () => Promise<Connection>, timeout: number) {
    this.#acquireConnection = acquireConnection;
    this.#timeout = timeout;
  }

  get holdsConnection(): boolean {
    return this.#connection !== undefined;
  }

  withConnection<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    return this.#mutex.run(async () => {
      if (this.#failure) throw this.#failure;
      if (this.#commitEnded) throw new Error('The unit of work ended before this query did. Await it inside the unit.');
      try {
        return await work(this.#connection ?? (await this.#begin()));
      } catch (error) {
        // After an outage the database may have dropped the transaction. Even if the app catches this error, the
        // transaction must not go on to report a commit.
        if (error instanceof RowhouseError && error.code === 'TENANT_UNAVAILABLE') this.#failure ??= error;
        throw error;
      }
    });
  }

  /** Settles as `work` does, but rejects as soon as the transaction is aborted, even if `work` never settles. */
  unlessAborted<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      work.then(resolve, reject);
    });
  }

  /** Makes the transaction at least this well isolated. It throws if the transaction has begun at a weaker level. */
  requireIsolation(isolation: IsolationLevel): Promise<void> {
    return this.#mutex.run(() => {
      if (this.#connection?.isolates(isolation) === false) {
        throw new Error(`The open unit of work has begun below ${isolation}. Ask for it before its first statement.`);
      }
      // All the units in a transaction share one level, so it is the strongest that any of them has asked for.
      this.#isolation = ISOLATION_LEVELS.findLast((level) => level === isolation || level === this.#isolation);
      return Promise.resolve();
    });
  }

  /**
   * Marks the start of a nested unit. If no statement has run yet, there is no earlier work to protect and no
   * `SAVEPOINT` is sent. Rolling back then rolls back the whole database transaction, and the next statement begins a
   * new one.
   */
  savepoint(): Savepoint {
    const changesBefore = this.changes.length;
    // This stays undefined if there is no connection when the step runs, since `?.` then skips the argument too.
    let name: string | undefined;
    this.#enqueue(() => this.#connection?.defer(`SAVEPOINT ${(name = `rowhouse_${++this.#savepoints}`)}`));
    return {
      release: () => this.#enqueue(() => name && this.#connection?.defer(`RELEASE ${name}`)),
      rollBack: () =>
        this.#enqueue(() => {
          this.changes.length = changesBefore;
          if (!name) {
            this.#releaseConnection();
            return;
          }
          this.#connection?.defer(`ROLLBACK TO ${name}`);
          this.#connection?.defer(`RELEASE ${name}`);
        }),
    };
  }

  /** Commits after the statements that are queued, and releases the connection whether or not that succeeds. */
  commit(): Promise<void> {
    return this.#mutex.run(async () => {
      // If the timer fired while `COMMIT` was on its way, the caller could be told of a rollback that did not happen.
      clearTimeout(this.#timer);
      try {
        if (this.#failure) throw this.#failure;
        await this.#connection?.commit();
      } finally {
        this.#commitEnded = true;
        this.#releaseConnection();
      }
    });
  }

  /** Refuses all further statements with `reason`, and rolls back as soon as the running statement has ended. */
  abort(reason: Error): Promise<void> {
    this.#failure ??= reason;
    this.#interrupt?.(reason);
    this.#enqueue(() => this.#releaseConnection());
    return this.#mutex.drain();
  }

  /** Runs a synchronous step after the statements that are queued, or at once if there are none. */
  #enqueue(step: () => unknown): void {
    if (this.#mutex.idle) step();
    else void this.#mutex.run(() => Promise.resolve(step()));
  }

  async #begin(): Promise<Connection> {
    const connection = await this.#acquireConnection();
    try {
      // `abort` may have been called while this waited for a connection.
      if (this.#failure) throw this.#failure;
      await connection.begin(this.#isolation);
    } catch (error) {
      connection.release();
      throw error;
    }
    this.#timer = setTimeout(() => {
      const message = `The unit of work ran for over ${this.#timeout} ms, and was rolled back.`;
      void this.abort(new RowhouseError('TENANT_UNAVAILABLE', message));
    }, this.#timeout);
    return (this.#connection = connection);
  }

  /** This is also how the transaction rolls back: releasing a connection rolls back whatever it has not committed. */
  #releaseConnection(): void {
    clearTimeout(this.#timer);
    this.#connection?.release();
    this.#connection = undefined;
  }
}
