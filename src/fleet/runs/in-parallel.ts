import { setImmediate } from 'node:timers/promises';
import { badInput } from '../../catalog/input-errors.js';

const DEFAULT_CONCURRENCY = 8;
const MAX_CONCURRENCY = 256;

/** Validates a concurrency that a caller gave, or returns the default. */
export function checkConcurrency(concurrency: number | null | undefined): number {
  const wanted = concurrency ?? DEFAULT_CONCURRENCY;
  if (Number.isInteger(wanted) && wanted >= 1 && wanted <= MAX_CONCURRENCY) return wanted;
  throw badInput('concurrency', `The concurrency must be a whole number from 1 to ${MAX_CONCURRENCY}, not ${wanted}.`);
}

/**
 * Maps `items` through `work`, at most `concurrency` at a time, and returns the results in the items' order. If `work`
 * throws, no more items are begun, and the error is thrown once those under way have ended.
 */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: unknown[] = [];
  const queue = items.entries();
  async function drain(): Promise<void> {
    for (const [index, item] of queue) {
      // SQLite's driver is synchronous, so work on it never returns to the event loop by itself. Without this, a long
      // run would hold up every request to this process.
      await setImmediate();
      if (errors.length > 0) return;
      results[index] = await work(item);
    }
  }
  const workers = Array.from({ length: Math.min(concurrency, items.length) }, drain);
  await Promise.all(workers.map((worker) => worker.catch((error: unknown) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
  return results;
}
