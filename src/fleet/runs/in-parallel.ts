import { setImmediate } from 'node:timers/promises';
import { badInput } from '../../catalog/input-errors.js';

const DEFAULT_CONCURRENCY = 8;
const MOST_CONCURRENCY = 256;

export function checkConcurrency(concurrency: number | null | undefined): number {
  const wanted = concurrency ?? DEFAULT_CONCURRENCY;
  if (Number.isInteger(wanted) && wanted >= 1 && wanted <= MOST_CONCURRENCY) return wanted;
  throw badInput('concurrency', `The concurrency must be a whole number from 1 to ${MOST_CONCURRENCY}, not ${wanted}.`);
}

/**
 * Maps `items` in order, at most `concurrency` at a time. If `work` throws, no more are begun, and the error is thrown
 * once those under way have ended.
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
      // SQLite answers without ever yielding, so a long run would otherwise starve the requests beside it.
      await setImmediate();
      if (errors.length > 0) return;
      results[index] = await work(item);
    }
  }
  const lanes = Array.from({ length: Math.min(concurrency, items.length) }, drain);
  await Promise.all(lanes.map((lane) => lane.catch((error: unknown) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
  return results;
}
