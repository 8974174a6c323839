import type { RowChange } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { SubscriberQueue } from './subscriber-queue.js';

/** Keeps the changes that match the subscription's `where` and the access rules of the context's caller. */
type SelectVisible = (changes: readonly RowChange[], context: Context) => Promise<RowChange[]>;

/** How many changes are filtered and answered together, so that they share their SQL statements. */
const BATCH_SIZE = 200;

/**
 * Changes that have not yet been checked against the subscriber's rules and filter. They can only be reached through
 * `visibleIn`, which does that, so no code can send an unchecked row by mistake.
 */
export class ChangeBatch {
  readonly visibleIn: (context: Context) => Promise<RowChange[]>;

  constructor(changes: readonly RowChange[], selectVisible: SelectVisible) {
    this.visibleIn = (context) => selectVisible(changes, context);
  }
}

/**
 * The event stream of a generated subscription, which yields a subscriber's changes in batches. It is not an async
 * generator, because `return()` cannot end a generator while that is waiting for the next change.
 */
export class ChangeIterator implements AsyncIterableIterator<ChangeBatch> {
  readonly #queue: SubscriberQueue;
  readonly #selectVisible: SelectVisible;
  #taken: RowChange[] = [];

  constructor(queue: SubscriberQueue, selectVisible: SelectVisible) {
    this.#queue = queue;
    this.#selectVisible = selectVisible;
  }

  async next(): Promise<IteratorResult<ChangeBatch>> {
    if (this.#taken.length === 0) {
      const changes = await this.#queue.take();
      if (!changes) return { done: true, value: undefined };
      this.#taken = changes;
    }
    return { done: false, value: new ChangeBatch(this.#taken.splice(0, BATCH_SIZE), this.#selectVisible) };
  }

  return(): Promise<IteratorResult<ChangeBatch>> {
    this.#taken = [];
    this.#queue.close();
    return Promise.resolve({ done: true, value: undefined });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
