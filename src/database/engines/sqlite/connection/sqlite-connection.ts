import type { SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { Row } from '../../../../project/untyped-client.js';
import type { SqlValue, ExecutedStatement } from '../../../session.js';
import { splitStatements } from '../../../sql/statements.js';
import { answerTooLarge, LARGEST_ANSWER } from '../../answer-limit.js';
import type { Connection, DriverOptions, MaintenanceCommands, Purpose } from '../../driver.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';
import { admitSqliteSql } from '../isolation/admit-raw.js';
import type { MarkerGuard } from '../isolation/marker-guard.js';
import { FIND_FENCE, SqliteMaintenance } from '../migrate/sqlite-maintenance.js';
import { toSqliteArgument, toPrismaResultSet } from '../prisma/prisma-values.js';
import { rewritePrismaQuery } from '../prisma/rewrite-query.js';
import type { TimeColumns } from '../prisma/rewrite-times.js';
import type { Cooldowns } from './cooldowns.js';
import type { HandlePool } from './handle-pool.js';
import { toNamedRow, toSqliteParameter } from './plain-values.js';
import type { PreparedStatement } from './prepared-statement.js';
import { isBusy, needsReopening, SqliteOutage, translateSqliteError } from './sqlite-errors.js';
import type { SqliteHandle } from './sqlite-handle.js';
import type { WriteQueues } from './write-queues.js';

const ROLLBACK = /^\s*ROLLBACK\s*;?\s*$/i;
/** How long a request waits for a lock that another process holds. */
const LOCK_WAIT_MS = 5000;

/** What all the connections of one driver share, whichever file they use. */
export interface SharedByConnections {
  readonly options: DriverOptions;
  readonly pool: HandlePool;
  readonly writeQueues: WriteQueues;
  readonly cooldowns: Cooldowns;
  /** Absent if the driver was given no models. */
  readonly timeColumns: TimeColumns | undefined;
}

/**
 * One caller's use of a SQLite file. Making one opens nothing.
 *
 * Outside a transaction, a statement borrows a handle (an open better-sqlite3 database) from the pool, runs
 * synchronously and gives the handle back. A transaction holds two things until it ends: the turn in the file's write
 * queue, and a pinned handle, which nobody else uses meanwhile. Scripts and maintenance pin a handle too.
 */
export class SqliteConnection implements Connection {
  onStatement: ((statement: ExecutedStatement) => void) | undefined;

  readonly #file: string;
  readonly #markerGuard: MarkerGuard;
  readonly #shared: SharedByConnections;
  readonly #purpose: Purpose;
  /** Whether the caller already holds another connection. */
  readonly #holding: boolean;

  /** Whether it has a reservation in the pool. The handle itself is taken by the next statement. */
  #pinned = false;
  #pinnedHandle: SqliteHandle | undefined;
  #hasWriteTurn = false;
  #released = false;
  /** The open transaction. After a `failure`, every statement in it throws that error, and it cannot commit. */
  #transaction: { wrote: boolean; failure?: unknown } | undefined;
  /** The app's raw statement that is about to come through Prisma. It must skip `rewritePrismaQuery`. */
  #admittedRaw: string | undefined;

  constructor(file: string, markerGuard: MarkerGuard, shared: SharedByConnections, purpose: Purpose, holding: boolean) {
    this.#file = file;
    this.#markerGuard = markerGuard;
    this.#shared = shared;
    this.#purpose = purpose;
    this.#holding = holding;
  }

  query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }> {
    return this.#runStatement(sql, values, (prepared) => {
      if (!prepared.returnsRows) return { rows: [], count: prepared.run(values.map(toSqliteParameter)) };
      const cells = prepared.rows(values.map(toSqliteParameter));
      const names = prepared.columns().map(({ name }) => name);
      const rows = cells.map((row) => toNamedRow(names, row));
      return { rows, count: rows.length };
    });
  }

  readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    return this.#runStatement(sql, values, (prepared) => {
      const text = (prepared.firstValue(values.map(toSqliteParameter)) ?? null) as string | null;
      if (text !== null && text.length > LARGEST_ANSWER) throw answerTooLarge();
      return text;
    });
  }

  async prismaQuery(query: SqlQuery): Promise<SqlResultSet> {
    return this.#runPrismaStatement(query, (prepared, values) => {
      if (!prepared.returnsRows) {
        prepared.run(values);
        return toPrismaResultSet([], []);
      }
      const rows = prepared.rows(values);
      return toPrismaResultSet(prepared.columns(), rows);
    });
  }

  async prismaExecute(query: SqlQuery): Promise<number> {
    return this.#runPrismaStatement(query, (prepared, values) => prepared.run(values));
  }

  /** Runs the statements one at a time, so that if one finds the file locked, those before it are not repeated. */
  async script(sql: string): Promise<void> {
    if (ROLLBACK.test(sql)) {
      this.#endTransaction();
      return;
    }
    await this.#pinHandle().catch((error: unknown) => {
      throw this.#translate(error);
    });
    for (const statement of splitStatements(sql, sqliteSyntax))
      await this.#run((handle) => handle.database.exec(statement));
    // The script may have ended the transaction with a COMMIT of its own.
    if (this.#transaction && !this.#withHandle((handle) => handle.database.inTransaction)) this.#endTransaction();
  }

  admitRaw(sql: string): Promise<string> {
    return Promise.resolve(sql).then((text) => (this.#admittedRaw = admitSqliteSql(text)));
  }

  /**
   * IMMEDIATE takes SQLite's write lock at once. A transaction that read first could not wait for the lock later: if
   * another process commits between its read and its write, its snapshot is stale, and SQLite refuses the write.
   */
  async begin(): Promise<void> {
    if (this.#transaction) throw new Error('This connection already has a transaction.');
    try {
      const arrived = performance.now();
      await this.#takeWriteTurn();
      await this.#shared.cooldowns.pending(this.#file);
      await this.#pinHandle();
      await this.#retryWhileLocked(arrived, (handle) => {
        handle.useWriteAheadLog();
        handle.prepare('BEGIN IMMEDIATE').run([]);
      });
      this.#transaction = { wrote: false };
    } catch (error) {
      this.#endTransaction();
      throw this.#translate(error);
    }
  }

  /** A file's transactions run one after another, which is serializable, the strongest level. */
  isolates(): boolean {
    return true;
  }

  /** There is nothing to lock, since the open transaction already excludes every other. */
  lock(): Promise<void> {
    return Promise.resolve();
  }

  /** SQLite has no round trip to save, so this runs at once. The next statement or the commit throws its error. */
  defer(sql: string): void {
    try {
      this.#withHandle((handle) => {
        this.#checkTransaction(handle);
        handle.database.exec(sql);
      });
    } catch (error) {
      if (this.#transaction) this.#transaction.failure ??= error;
    }
  }

  async commit(): Promise<void> {
    const transaction = this.#transaction;
    if (!transaction) throw this.#translate(new SqliteOutage('rolledBack'));
    try {
      await this.#run((handle) => {
        // A database that is being moved or restored is fenced: triggers refuse writes to its tables. A virtual table
        // can have no trigger, so the commit looks for the fence too.
        const guarded = transaction.wrote && this.#purpose !== 'maintenance';
        if (guarded && handle.prepare(FIND_FENCE).firstValue([])) throw new SqliteOutage('fenced');
        // A commit to a file that has been deleted or replaced would succeed, and be lost.
        if (!handle.isInPlace()) throw new SqliteOutage('missing');
        handle.prepare('COMMIT').run([]);
      });
    } finally {
      this.#endTransaction();
    }
  }

  maintenance(): MaintenanceCommands {
    return new SqliteMaintenance(this, this.#shared.options.subject);
  }

  release(): void {
    this.#released = true;
    this.#endTransaction();
  }

  #runPrismaStatement<Result>(
    query: SqlQuery,
    work: (prepared: PreparedStatement, values: unknown[]) => Result,
  ): Promise<Result> {
    const isRaw = query.sql === this.#admittedRaw;
    const { sql, args, argTypes } = isRaw ? query : rewritePrismaQuery(query, this.#shared.timeColumns);
    this.#admittedRaw = undefined;
    return this.#runStatement(sql, args, (prepared) => {
      const values = args.map((value, index) => toSqliteArgument(value, argTypes[index], prepared.writes));
      return work(prepared, values);
    });
  }

  /** Prepares `sql`, has `work` run it, and reports it to `onStatement`. */
  async #runStatement<Result>(sql: string, values: readonly unknown[], work: (prepared: PreparedStatement) => Result) {
    const started = performance.now();
    try {
      return await this.#run((handle) => {
        const prepared = handle.prepare(sql);
        if (this.#transaction && prepared.writes) this.#transaction.wrote = true;
        return work(prepared);
      });
    } finally {
      this.onStatement?.({ sql, values, milliseconds: performance.now() - started });
    }
  }

  /** Runs `work` on a handle. If the file is locked, it joins the write queue and tries again when its turn comes. */
  async #run<Result>(work: (handle: SqliteHandle) => Result): Promise<Result> {
    const transaction = this.#transaction;
    const attempt = (handle: SqliteHandle) => {
      this.#checkTransaction(handle);
      try {
        return work(handle);
      } catch (error) {
        if (transaction && !handle.database.inTransaction) transaction.failure = error;
        throw error;
      }
    };

    try {
      // With a pinned handle it does not wait for a cooldown, since it may be holding the file's lock.
      for (let cooldown; !this.#pinned && (cooldown = this.#shared.cooldowns.pending(this.#file));) await cooldown;
      try {
        return this.#withHandle(attempt);
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      const arrived = performance.now();
      if (this.#hasWriteTurn) return await this.#retryWhileLocked(arrived, attempt);
      await this.#takeWriteTurn();
      try {
        return await this.#retryWhileLocked(arrived, attempt);
      } finally {
        this.#leaveWriteTurn();
      }
    } catch (error) {
      throw this.#translate(error);
    }
  }

  /** Runs `work` once and synchronously, on the pinned handle or on one that is borrowed for this call. */
  #withHandle<Result>(work: (handle: SqliteHandle) => Result): Result {
    this.#checkNotReleased();
    const { pool, cooldowns, options } = this.#shared;
    const handle = this.#pinnedHandle ?? pool.acquire(this.#file);
    if (this.#pinned) this.#pinnedHandle = handle;
    if (!handle.database.open) throw new SqliteOutage('closed');
    const started = performance.now();
    // Maintenance has no time limit and may work on a file with any marker. It may also change the handle's settings,
    // so no request gets that handle afterwards.
    const forRequest = this.#purpose !== 'maintenance';
    handle.deadline = forRequest
      ? started + Math.min(options.statementTimeout, options.blockingTimeout ?? Infinity)
      : Infinity;
    try {
      if (forRequest) this.#markerGuard.check(handle);
      else handle.closeOnRelease = true;
      return work(handle);
    } catch (error) {
      handle.closeOnRelease ||= needsReopening(error);
      throw error;
    } finally {
      if (forRequest) cooldowns.noteStatement(this.#file, performance.now() - started);
      if (!this.#pinned) pool.release(handle);
    }
  }

  /** SQLite rolls back by itself after some errors, such as a full disk. A later statement would then commit alone. */
  #checkTransaction(handle: SqliteHandle): void {
    if (this.#transaction?.failure) throw this.#transaction.failure as Error;
    if (this.#transaction && !handle.database.inTransaction) throw new SqliteOutage('rolledBack');
  }

  #endTransaction(): void {
    this.#transaction = undefined;
    this.#rollBackAndLetGo();
  }

  /**
   * Rolls back what is open, then gives back the pinned handle, and last the write turn. Maintenance keeps its handle
   * until it is released, because it relies on the settings that it has made there.
   */
  #rollBackAndLetGo(): void {
    const { pool, options } = this.#shared;
    const handle = this.#pinnedHandle;
    try {
      if (handle?.database.inTransaction) handle.database.exec('ROLLBACK');
    } catch (error) {
      // The pool closes a handle that comes back in a transaction, and that rolls it back.
      options.log.warn({ err: error }, 'A SQLite transaction could not be rolled back.');
    }
    if (this.#pinned && (this.#released || this.#purpose !== 'maintenance')) {
      if (handle) pool.release(handle);
      pool.unreserve();
      [this.#pinnedHandle, this.#pinned] = [undefined, false];
    }
    this.#leaveWriteTurn();
  }

  /** Reserves room in the pool, so that the next statement's handle can stay with this connection. */
  async #pinHandle(): Promise<void> {
    if (this.#pinned) return;
    await this.#shared.pool.reserve(this.#purpose, this.#holding, this.#waitLimit);
    this.#pinned = true;
    this.#checkNotReleased();
  }

  async #takeWriteTurn(): Promise<void> {
    await this.#shared.writeQueues.takeTurn(this.#file, this.#waitLimit);
    this.#hasWriteTurn = true;
    this.#checkNotReleased();
  }

  #leaveWriteTurn(): void {
    if (this.#hasWriteTurn) this.#shared.writeQueues.leaveTurn(this.#file);
    this.#hasWriteTurn = false;
  }

  /** Repeats `work` while another process has the file's lock. This connection must have the write turn. */
  #retryWhileLocked<Result>(arrived: number, work: (handle: SqliteHandle) => Result): Promise<Result> {
    this.#checkNotReleased();
    const limit = this.#purpose === 'maintenance' ? this.#waitLimit : Math.min(this.#waitLimit, LOCK_WAIT_MS);
    return this.#shared.writeQueues.retryWhileLocked(this.#file, arrived, limit, () => this.#withHandle(work));
  }

  /** How many milliseconds it waits for the write turn, or for room in the pool. */
  get #waitLimit(): number {
    const { statementTimeout, transactionTimeout } = this.#shared.options;
    return this.#purpose === 'maintenance' ? transactionTimeout : statementTimeout;
  }

  /**
   * The caller can release a connection while one of its calls waits for the write turn or for room in the pool. That
   * call is then granted something after `release` has run, and must give it back, or it would be held for ever.
   */
  #checkNotReleased(): void {
    if (!this.#released) return;
    this.#rollBackAndLetGo();
    throw new SqliteOutage('closed');
  }

  #translate(error: unknown): unknown {
    return translateSqliteError(error, this.#shared.options.subject);
  }
}
