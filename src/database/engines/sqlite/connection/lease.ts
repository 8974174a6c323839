import type { DriverOptions, Purpose } from '../../driver.js';
import type { SqliteHandle } from './sqlite-handle.js';
import type { HandlePool } from './handle-pool.js';
import { translateSqliteError, SqliteOutage, isBusy, needsReopening } from './sqlite-errors.js';
import type { WriteQueues } from './write-queues.js';

/** How long a request waits for a lock that another process holds. */
const LOCK_WAIT_MS = 5000;

export interface LeaseParts {
  readonly file: string;
  readonly options: DriverOptions;
  readonly files: HandlePool;
  readonly turns: WriteQueues;
  /** Throws if a request must not use the handle. */
  readonly vet: (handle: SqliteHandle) => void;
}

/** What one connection holds of a file: nothing between statements, or a handle of its own and the turn to write. */
export class Lease {
  readonly purpose: Purpose;
  readonly #parts: LeaseParts;
  readonly #holding: boolean;
  #handle: SqliteHandle | undefined;
  #reserved = false;
  #hasTurn = false;
  #ended = false;

  constructor(parts: LeaseParts, purpose: Purpose, holding: boolean) {
    this.#parts = parts;
    this.purpose = purpose;
    this.#holding = holding;
  }

  /** Keeps the handle of the next call until `letGo`. */
  async keepHandle(): Promise<void> {
    if (this.#reserved) return;
    await this.#parts.files.reserve(this.purpose, this.#holding, this.#patience);
    this.#reserved = true;
    this.#checkOpen();
  }

  /** Runs `work`, and again if the file was locked. */
  async run<Result>(work: (handle: SqliteHandle) => Result): Promise<Result> {
    const { file, turns } = this.#parts;
    for (let rest; !this.#reserved && (rest = turns.restOf(file));) await rest;
    try {
      return this.runNow(work);
    } catch (error) {
      if (!isBusy(error)) throw error;
    }
    const arrived = performance.now();
    if (this.#hasTurn) return this.#outwait(arrived, work);
    await this.#takeTurn();
    try {
      return await this.#outwait(arrived, work);
    } finally {
      this.#leaveTurn();
    }
  }

  /** Takes the turn and a handle, both until `letGo`, and runs `work` once the file's lock can be had. */
  async runAsWriter(work: (handle: SqliteHandle) => void): Promise<void> {
    const arrived = performance.now();
    await this.#takeTurn();
    await this.#parts.turns.restOf(this.#parts.file);
    await this.keepHandle();
    await this.#outwait(arrived, work);
  }

  runNow<Result>(work: (handle: SqliteHandle) => Result): Result {
    this.#checkOpen();
    const { file, files, turns, options, vet } = this.#parts;
    const handle = this.#handle ?? files.take(file);
    if (this.#reserved) this.#handle = handle;
    if (!handle.database.open) throw new SqliteOutage('closed');
    const started = performance.now();
    const timed = this.purpose !== 'maintenance';
    handle.deadline = timed
      ? started + Math.min(options.statementTimeout, options.blockingTimeout ?? Infinity)
      : Infinity;
    try {
      if (timed) vet(handle);
      else handle.spent = true;
      return work(handle);
    } catch (error) {
      handle.spent ||= needsReopening(error);
      throw error;
    } finally {
      if (timed) turns.noteDuration(file, performance.now() - started);
      if (!this.#reserved) files.give(handle);
    }
  }

  /** Rolls back what is open. Maintenance keeps its handle, whose settings it may have changed, to the end. */
  letGo(): void {
    const handle = this.#handle;
    try {
      if (handle?.database.inTransaction) handle.database.exec('ROLLBACK');
    } catch (error) {
      // Closing the handle rolls it back.
      this.#parts.options.log.warn({ err: error }, 'A SQLite transaction could not be rolled back.');
    }
    if (this.#reserved && (this.#ended || this.purpose !== 'maintenance')) {
      if (handle) this.#parts.files.give(handle);
      this.#parts.files.unreserve();
      [this.#handle, this.#reserved] = [undefined, false];
    }
    this.#leaveTurn();
  }

  end(): void {
    this.#ended = true;
    this.letGo();
  }

  explain(error: unknown): unknown {
    return translateSqliteError(error, this.#parts.options.subject);
  }

  get #patience(): number {
    const { statementTimeout, transactionTimeout } = this.#parts.options;
    return this.purpose === 'maintenance' ? transactionTimeout : statementTimeout;
  }

  #outwait<Result>(arrived: number, work: (handle: SqliteHandle) => Result): Promise<Result> {
    this.#checkOpen();
    const limit = this.purpose === 'maintenance' ? this.#patience : Math.min(this.#patience, LOCK_WAIT_MS);
    return this.#parts.turns.outwait(this.#parts.file, arrived, limit, () => this.runNow(work));
  }

  async #takeTurn(): Promise<void> {
    await this.#parts.turns.enter(this.#parts.file, this.#patience);
    this.#hasTurn = true;
    this.#checkOpen();
  }

  #leaveTurn(): void {
    if (this.#hasTurn) this.#parts.turns.leave(this.#parts.file);
    this.#hasTurn = false;
  }

  /** A lease can end while it waits, and must then give back what it was waiting for. */
  #checkOpen(): void {
    if (!this.#ended) return;
    this.letGo();
    throw new SqliteOutage('closed');
  }
}
