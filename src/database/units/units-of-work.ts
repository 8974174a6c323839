import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import type { Log } from '../../project/context.js';
import type { Connection } from '../engines/driver.js';
import { Mutex } from '../mutex.js';
import type { RowChange } from '../session.js';
import { Transaction } from './transaction.js';
import type { UnitTracker } from './unit-tracker.js';
import { Unit } from './unit.js';

/** What the units of work of all sessions share. */
export interface UnitDependencies {
  readonly log: Log;
  /** In milliseconds: how long a transaction may stay open. */
  readonly transactionTimeout: number;
  readonly tracker: UnitTracker;
}

/** How `UnitsOfWork.run` is to open a unit. */
export interface UnitOptions {
  /**
   * The unit that the calling code is in, if any. The new unit nests in it or, if it has finished, in the nearest unit
   * around it that is still open. With none open, the new unit is an outermost one.
   */
  readonly within: Unit | undefined;
  readonly isolation?: IsolationLevel | undefined;
  /**
   * If the unit is outermost, all of the session's calls join it, even those from code that was not started inside
   * `work`. A mutation needs this: an Apollo plugin can hold a unit open while resolvers run, but cannot wrap them.
   */
  readonly sessionWide?: boolean;
  /** The unit wraps one write and runs none of the app's code, so the tracker need not follow code into it. */
  readonly singleWrite?: boolean;
}

type Work<Result> = (unit: Unit) => PromiseLike<Result>;

const alreadyFailed = () => new Error('The unit of work has failed, so this write was not made.');

/**
 * Opens, commits and rolls back the units of work of one session. This is how a mutation commits:
 *
 * 1. `runMutation` in api/execute/executor.ts calls `session.unit(work)`, which comes to `#runOutermost`. That makes a
 *    `Transaction`, which takes a connection and sends `BEGIN` only when the first statement arrives.
 * 2. Each write and each `$transaction` inside `work` comes to `#runNested`, and gets a savepoint if any statement has
 *    run before it. So a write that fails is undone alone, and the app can catch its error and go on.
 * 3. Meanwhile the rows that change are collected in `transaction.changes`, and the actions that are to follow the
 *    commit, such as publishing a domain event, in `unit.afterCommit`. A nested unit that fails drops its share of
 *    both.
 * 4. When `work` has resolved, and so has every write that it started, the transaction commits and releases its
 *    connection. If `work` rejects, the commit fails, time runs out or the session closes, it rolls back instead.
 * 5. Only after a successful commit are the changed rows reported to subscriptions, and then the actions called, in
 *    order. Last, the promise of `session.unit` resolves, and the server can answer.
 *
 * A session's outermost units run one after another, so it holds at most one connection for them.
 */
export class UnitsOfWork {
  /** How many units have ended. After each, rows that the session has read may have changed. */
  ended = 0;

  readonly #shared: UnitDependencies;
  readonly #acquireConnection: () => Promise<Connection>;
  readonly #reportChanges: (changes: RowChange[]) => void;
  readonly #outermostMutex = new Mutex();
  /** The outermost unit, from its start until it has committed or rolled back. */
  #outermost: Unit | undefined;
  /** The latest outermost unit that was opened as `sessionWide`. It is kept after it has ended. */
  #sessionWide: Unit | undefined;
  #retainsTracker = false;
  /** Set once the session has closed. It makes the error that any later unit gets. */
  #closedError: (() => Error) | undefined;

  constructor(
    shared: UnitDependencies,
    acquireConnection: () => Promise<Connection>,
    reportChanges: (changes: RowChange[]) => void,
  ) {
    this.#shared = shared;
    this.#acquireConnection = acquireConnection;
    this.#reportChanges = reportChanges;
  }

  get holdsConnection(): boolean {
    return this.#outermost?.holdsConnection ?? false;
  }

  /** The innermost unit of this session that the calling code was started in. It may have ended since. */
  enclosing(): Unit | undefined {
    return this.#shared.tracker.enclosingUnit(this);
  }

  /**
   * The unit that a call of the app's belongs to: the enclosing one, or else the session-wide one. A session-wide unit
   * that has failed is still returned, so that a resolver that outlives its failed mutation cannot write.
   */
  forAppCall(): Unit | undefined {
    return this.enclosing() ?? this.#sessionWide;
  }

  /**
   * The unit that Rowhouse's own SQL belongs to. Unlike `forAppCall`, it ignores a session-wide unit that has ended,
   * because Rowhouse may have statements of its own to run after a mutation has failed.
   */
  forOwnSql(): Unit | undefined {
    return this.enclosing() ?? this.#sessionWide?.nearestOpen;
  }

  /** Runs `work` in a new unit, once the units that were asked for earlier at the same level have ended. */
  async run<Result>(options: UnitOptions, work: Work<Result>): Promise<Result> {
    if (options.within?.hasFailed) throw alreadyFailed();
    const parent = options.within?.nearestOpen;
    return parent
      ? parent.nestedMutex.run(() => this.#runNested(parent, options, work))
      : this.#outermostMutex.run(() => this.#runOutermost(options, work));
  }

  /** Calls `action` after the current unit's transaction has committed, now if there is none, or never if it fails. */
  afterCommit(action: () => void): void {
    const unit = this.forAppCall();
    if (unit?.hasFailed) return;
    const uncommitted = unit && (unit.nearestOpen ?? this.#awaitingCommit(unit));
    if (uncommitted) uncommitted.afterCommit.push(action);
    else action();
  }

  /** Rolls back the open transaction, if there is one, and refuses every later unit with a `closedError()`. */
  async close(closedError: () => Error): Promise<void> {
    this.#closedError = closedError;
    if (this.#retainsTracker) this.#shared.tracker.release();
    await this.#outermost?.transaction.abort(closedError());
  }

  async #runOutermost<Result>(options: UnitOptions, work: Work<Result>): Promise<Result> {
    // While this unit waited for the mutex, the session may have closed, or the unit that asked for it may have failed.
    if (this.#closedError) throw this.#closedError();
    if (options.within?.hasFailed) throw alreadyFailed();
    const transaction = new Transaction(this.#acquireConnection, this.#shared.transactionTimeout);
    const unit = (this.#outermost = new Unit(this, transaction));
    if (options.sessionWide) this.#sessionWide = unit;
    let result;
    try {
      if (options.isolation) await transaction.requireIsolation(options.isolation);
      result = await transaction.unlessAborted(this.#runWork(unit, options, work));
      await transaction.commit();
    } catch (error) {
      unit.state = 'failed';
      await transaction.abort(alreadyFailed());
      throw error;
    } finally {
      this.#outermost = undefined;
      this.ended++;
    }
    const { changes } = transaction;
    if (changes.length > 0) this.#runAfterCommit(() => this.#reportChanges(changes));
    for (const action of unit.afterCommit) this.#runAfterCommit(action);
    return result;
  }

  async #runNested<Result>(parent: Unit, options: UnitOptions, work: Work<Result>): Promise<Result> {
    // The parent may have failed while this unit waited for the mutex.
    if (parent.hasFailed) throw alreadyFailed();
    const { transaction } = parent;
    if (options.isolation) await transaction.requireIsolation(options.isolation);
    const unit = new Unit(this, transaction, parent);
    const savepoint = transaction.savepoint();
    try {
      const result = await this.#runWork(unit, options, work);
      savepoint.release();
      for (const action of unit.afterCommit) parent.afterCommit.push(action);
      return result;
    } catch (error) {
      savepoint.rollBack();
      throw error;
    } finally {
      this.ended++;
    }
  }

  /** Runs `work` with `unit` as its enclosing unit, and waits for it and for the writes that it did not await. */
  async #runWork<Result>(unit: Unit, { singleWrite }: UnitOptions, work: Work<Result>): Promise<Result> {
    if (this.#closedError) throw this.#closedError();
    if (singleWrite) return unit.finish(Promise.resolve(work(unit)));
    const { tracker } = this.#shared;
    // Tracking stays on until the session closes, and not only until this unit ends. Code that outlives a failed unit
    // must still be recognised as part of it, or its writes would commit on their own.
    if (!this.#retainsTracker) tracker.retain();
    this.#retainsTracker = true;
    return unit.finish(tracker.run(unit, () => work(unit)));
  }

  /** The outermost unit, if `unit` is part of it and its `COMMIT` has not been answered yet. */
  #awaitingCommit(unit: Unit): Unit | undefined {
    return this.#outermost && unit.isWithin(this.#outermost) ? this.#outermost : undefined;
  }

  /** The writes are stored by now, so an action that throws is logged, and the caller is still told of success. */
  #runAfterCommit(action: () => void): void {
    try {
      action();
    } catch (err) {
      this.#shared.log.error({ err }, 'An action after a commit failed');
    }
  }
}
