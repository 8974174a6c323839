import { Mutex } from '../mutex.js';
import type { Transaction } from './transaction.js';

/**
 * The state of one unit of work. An outermost unit is a whole transaction. A nested one is a savepoint in its parent's
 * transaction, and can fail alone. `UnitsOfWork` opens and ends both kinds.
 */
export class Unit {
  /** Identifies the session that the unit belongs to, since code can be inside units of several sessions at once. */
  readonly owner: object;
  readonly transaction: Transaction;
  readonly parent: Unit | undefined;
  /**
   * Makes the units nested in this one, which include its writes, run one after another. Savepoints form a stack: if A
   * set one, B then wrote, and A then failed, rolling back to A's savepoint would undo B's write as well.
   */
  readonly nestedMutex = new Mutex();
  /** What to call once the transaction has committed. A nested unit that succeeds passes these to its parent. */
  readonly afterCommit: (() => void)[] = [];
  /** `done` means that its work has succeeded. The transaction may not have committed yet, and may still fail. */
  state: 'open' | 'done' | 'failed' = 'open';

  constructor(owner: object, transaction: Transaction, parent?: Unit) {
    this.owner = owner;
    this.transaction = transaction;
    this.parent = parent;
  }

  get holdsConnection(): boolean {
    return this.transaction.holdsConnection;
  }

  /** Whether this unit or any unit around it has failed, so that nothing written in it can be committed. */
  get hasFailed(): boolean {
    return this.state === 'failed' || (this.parent?.hasFailed ?? false);
  }

  /** This unit if it is open, or else the nearest open one around it. Code that outlives this unit belongs there. */
  get nearestOpen(): Unit | undefined {
    return this.state === 'open' ? this : this.parent?.nearestOpen;
  }

  /** Whether this is `unit` itself, or is nested in it at any depth. */
  isWithin(unit: Unit): boolean {
    return this === unit || (this.parent?.isWithin(unit) ?? false);
  }

  /** Waits for `work`, and then for the writes that it started and did not await, and records how the unit ended. */
  async finish<Result>(work: Promise<Result>): Promise<Result> {
    let result;
    try {
      result = await work;
    } catch (error) {
      // The state changes first, so that nested units that are still queued are refused and do not run.
      this.state = 'failed';
      await this.nestedMutex.drain();
      throw error;
    }
    // A write that was not awaited may start another when it ends.
    while (!this.nestedMutex.idle) await this.nestedMutex.drain();
    // A timeout or the session's closing may have failed the unit while its work went on.
    if (this.state === 'open') this.state = 'done';
    return result;
  }
}
