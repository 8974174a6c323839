import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import { Mutex } from '../mutex.js';
import type { RowChange } from '../session.js';
import type { Transaction } from './transaction.js';
import { Unit } from './unit.js';
import type { UnitContext } from './unit-tracker.js';

export interface UnitOptions {
  /** The unit to nest in, if any. */
  readonly within: Unit | undefined;
  readonly isolation?: IsolationLevel | undefined;
  /** If it is outermost, the session's other code joins it too, wherever that was started. */
  readonly ambient?: boolean;
  /** It runs none of the app's code, so nothing needs to find it. */
  readonly leaf?: boolean;
}

interface Parts {
  readonly context: UnitContext;
  readonly begin: () => Transaction;
  readonly committed: (changes: RowChange[], actions: (() => void)[]) => void;
}

const alreadyFailed = () => new Error('The unit of work has failed, so this write was not made.');

/** One session's units of work. The outermost ones take turns, so a session holds one connection for them at most. */
export class UnitsOfWork {
  /** Grows whenever rows that the session has read may have changed. */
  writes = 0;

  readonly #parts: Parts;
  readonly #turns = new Mutex();
  #outermost: Unit | undefined;
  #ambient: Unit | undefined;
  #tracked = false;
  #closed: (() => Error) | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get holdsConnection(): boolean {
    return this.#outermost?.holdsConnection ?? false;
  }

  /** The outermost unit, if `unit` is part of it and it has not committed yet. */
  committing(unit: Unit): Unit | undefined {
    return this.#outermost && unit.isWithin(this.#outermost) ? this.#outermost : undefined;
  }

  /** The unit that the running code was started in, which may have ended since. */
  enclosing(): Unit | undefined {
    return this.#parts.context.scopeOf(this) as Unit | undefined;
  }

  /** As `enclosing`, or else the ambient unit. One that failed stays, to refuse the app's late writes. */
  current(): Unit | undefined {
    return this.enclosing() ?? this.#ambient;
  }

  /** As `current`, for Rowhouse's own SQL, which may go on after a failed mutation. */
  currentForSql(): Unit | undefined {
    return this.enclosing() ?? this.#ambient?.nearestOpen;
  }

  async run<Result>(options: UnitOptions, work: (unit: Unit) => PromiseLike<Result>): Promise<Result> {
    if (options.within?.doomed) throw alreadyFailed();
    const parent = options.within?.nearestOpen;
    return parent
      ? parent.turns.run(() => this.#runNested(parent, options, work))
      : this.#turns.run(() => this.#runOutermost(options, work));
  }

  async close(reason: () => Error): Promise<void> {
    this.#closed = reason;
    if (this.#tracked) this.#parts.context.release();
    await this.#outermost?.transaction.abort(reason());
  }

  async #runOutermost<Result>(options: UnitOptions, work: (unit: Unit) => PromiseLike<Result>): Promise<Result> {
    if (this.#closed) throw this.#closed();
    if (options.within?.doomed) throw alreadyFailed();
    const transaction = this.#parts.begin();
    const unit = (this.#outermost = new Unit(this, transaction));
    if (options.ambient) this.#ambient = unit;
    let result;
    try {
      if (options.isolation) await transaction.isolate(options.isolation);
      result = await transaction.supervise(this.#enter(unit, options, work));
      await transaction.commit();
    } catch (error) {
      unit.state = 'failed';
      await transaction.abort(alreadyFailed());
      throw error;
    } finally {
      this.#outermost = undefined;
      this.writes++;
    }
    this.#parts.committed(transaction.changes, unit.afterCommit);
    return result;
  }

  async #runNested<Result>(parent: Unit, options: UnitOptions, work: (unit: Unit) => PromiseLike<Result>) {
    if (parent.doomed) throw alreadyFailed();
    const { transaction } = parent;
    if (options.isolation) await transaction.isolate(options.isolation);
    const unit = new Unit(this, transaction, parent);
    const savepoint = transaction.savepoint();
    try {
      const result = await this.#enter(unit, options, work);
      savepoint.release();
      for (const action of unit.afterCommit) parent.afterCommit.push(action);
      return result;
    } catch (error) {
      savepoint.rollBack();
      throw error;
    } finally {
      this.writes++;
    }
  }

  async #enter<Result>(unit: Unit, { leaf }: UnitOptions, work: (unit: Unit) => PromiseLike<Result>): Promise<Result> {
    if (this.#closed) throw this.#closed();
    if (leaf) return unit.finish(Promise.resolve(work(unit)));
    const { context } = this.#parts;
    // Until the session closes: code that outlives a failed unit must still be known as part of it.
    if (!this.#tracked) context.retain();
    this.#tracked = true;
    return unit.finish(context.run(unit, () => work(unit)));
  }
}
