import { Mutex } from '../mutex.js';
import type { Transaction } from './transaction.js';
import type { UnitScope } from './unit-tracker.js';

/** A unit of work: a transaction, or a part of one that can fail alone. */
export class Unit implements UnitScope {
  readonly owner: object;
  readonly transaction: Transaction;
  readonly parent: Unit | undefined;
  /** Savepoints are a stack, so its writes and nested units take turns. Otherwise one's failure would undo another. */
  readonly turns = new Mutex();
  readonly afterCommit: (() => void)[] = [];
  state: 'open' | 'done' | 'failed' = 'open';

  constructor(owner: object, transaction: Transaction, parent?: Unit) {
    this.owner = owner;
    this.transaction = transaction;
    this.parent = parent;
  }

  get holdsConnection(): boolean {
    return this.transaction.holdsConnection;
  }

  /** Whether it has failed, or a unit that it is part of has. */
  get doomed(): boolean {
    return this.state === 'failed' || (this.parent?.doomed ?? false);
  }

  /** Where code that outlives this unit belongs. */
  get nearestOpen(): Unit | undefined {
    return this.state === 'open' ? this : this.parent?.nearestOpen;
  }

  isWithin(unit: Unit): boolean {
    return this === unit || (this.parent?.isWithin(unit) ?? false);
  }

  /** Waits for `work`, and then for the writes that it began and did not await. */
  async finish<Result>(work: Promise<Result>): Promise<Result> {
    let result;
    try {
      result = await work;
    } catch (error) {
      this.state = 'failed';
      await this.turns.drain();
      throw error;
    }
    while (!this.turns.idle) await this.turns.drain();
    if (this.state === 'open') this.state = 'done';
    return result;
  }
}
