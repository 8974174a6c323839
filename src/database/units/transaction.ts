import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import { ISOLATION_LEVELS, type Connection } from '../engines/driver.js';
import { Mutex } from '../mutex.js';
import type { RowChange } from '../session.js';

/** A way to a tenant's database: one transaction, or a connection for each statement. */
export interface ConnectionProvider {
  use<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  /** Where to note the rows that its statements change. */
  readonly changes?: RowChange[];
}

/** How to end a nested unit. */
export interface Savepoint {
  release(): void;
  rollBack(): void;
}

/** One database transaction. It takes a connection at its first statement, and runs one statement at a time. */
export class Transaction implements ConnectionProvider {
  readonly changes: RowChange[] = [];
  readonly #acquire: () => Promise<Connection>;
  readonly #timeout: number;
  readonly #turns = new Mutex();
  #isolation: IsolationLevel | undefined;
  #connection: Connection | undefined;
  #timer: NodeJS.Timeout | undefined;
  #savepoints = 0;
  #committed = false;
  /** Why nothing more can run. */
  #ended: Error | undefined;
  #interrupt: ((reason: Error) => void) | undefined;

  constructor(acquire: () => Promise<Connection>, timeout: number) {
    this.#acquire = acquire;
    this.#timeout = timeout;
  }

  get holdsConnection(): boolean {
    return this.#connection !== undefined;
  }

  use<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    return this.#turns.run(async () => {
      if (this.#ended) throw this.#ended;
      if (this.#committed) throw new Error('The unit of work ended before this query did. Await it inside the unit.');
      try {
        return await work(this.#connection ?? (await this.#begin()));
      } catch (error) {
        // After an outage the database may have dropped the transaction, so catching the error cannot save it.
        if (error instanceof RowhouseError && error.code === 'TENANT_UNAVAILABLE') this.#ended ??= error;
        throw error;
      }
    });
  }

  /** Settles as `work` does, unless the transaction is aborted first. */
  supervise<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      work.then(resolve, reject);
    });
  }

  isolate(isolation: IsolationLevel): Promise<void> {
    return this.#turns.run(() => {
      if (this.#connection?.isolates(isolation) === false) {
        throw new Error(`The open unit of work has begun below ${isolation}. Ask for it before its first statement.`);
      }
      // Its parts share one level, so it is the strongest that any of them asked for.
      this.#isolation = ISOLATION_LEVELS.findLast((level) => level === isolation || level === this.#isolation);
      return Promise.resolve();
    });
  }

  /** Before the first statement there is nothing to keep, so rolling back gives up the connection instead. */
  savepoint(): Savepoint {
    const changes = this.changes.length;
    let name: string | undefined;
    this.#inTurn(() => this.#connection?.defer(`SAVEPOINT ${(name = `rowhouse_${++this.#savepoints}`)}`));
    return {
      release: () => this.#inTurn(() => name && this.#connection?.defer(`RELEASE ${name}`)),
      rollBack: () =>
        this.#inTurn(() => {
          this.changes.length = changes;
          if (!name) {
            this.#release();
            return;
          }
          this.#connection?.defer(`ROLLBACK TO ${name}`);
          this.#connection?.defer(`RELEASE ${name}`);
        }),
    };
  }

  commit(): Promise<void> {
    return this.#turns.run(async () => {
      clearTimeout(this.#timer);
      try {
        if (this.#ended) throw this.#ended;
        await this.#connection?.commit();
      } finally {
        this.#committed = true;
        this.#release();
      }
    });
  }

  /** Refuses further statements, and rolls back once the running one ends. */
  abort(reason: Error): Promise<void> {
    this.#ended ??= reason;
    this.#interrupt?.(reason);
    this.#inTurn(() => this.#release());
    return this.#turns.drain();
  }

  #inTurn(step: () => unknown): void {
    if (this.#turns.idle) step();
    else void this.#turns.run(() => Promise.resolve(step()));
  }

  async #begin(): Promise<Connection> {
    const connection = await this.#acquire();
    try {
      if (this.#ended) throw this.#ended;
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

  #release(): void {
    clearTimeout(this.#timer);
    this.#connection?.release();
    this.#connection = undefined;
  }
}
