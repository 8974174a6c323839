import type { RowChange } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { SubscriberQueue } from './subscriber-queue.js';

type SelectVisible = (changes: readonly RowChange[], context: Context) => Promise<RowChange[]>;

/** How many changes are judged and answered together, sharing their statements. */
const BATCH_SIZE = 200;

/** Changes that have not yet been held against the subscriber's rules and filter. Only `visibleIn` gives them up. */
export class ChangeBatch {
  readonly visibleIn: (context: Context) => Promise<RowChange[]>;

  constructor(changes: readonly RowChange[], selectVisible: SelectVisible) {
    this.visibleIn = (context) => selectVisible(changes, context);
  }
}

/** The source of a generated subscription. It is no generator, since one that is waiting cannot be ended. */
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
