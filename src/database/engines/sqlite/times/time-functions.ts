// The SQL functions that read a stored time, in any of its forms, as an instant. This is step 1 in `README.md`.

import type { Database } from 'better-sqlite3';
import { DAY, instantOf, isoText, type StoredTime } from '../../../sql/stored-time.js';

/** Where a value that is not a time sorts: before every real time. `timeNumber` has the one exception. */
const BEFORE_ALL = -9e15;

/** The first and last days that have a four-digit year, counted from 1970. */
export const [FIRST_DAY, LAST_DAY] = [-719_528, 2_932_896];
/** Text from `FIRST_DATE` up to `PAST_DATES` sorts among the dates in an index. A colon is the character after 9. */
export const [FIRST_DATE, PAST_DATES] = ['0000-01-01', ':'];

/**
 * The only text that counts as a time. Its place in an index is near its instant, or else its year has a sign, and it
 * lies in a range that every search reads. Searches by index could not find other text, such as a date BC.
 */
const STARTS_WITH_DATE = /^(?:\d{4}|[+-]\d{6})-(?!.* BC$)/;
/** The forms that Prisma, `toISOString` and CURRENT_TIMESTAMP write, which have a fast reader. */
const COMMON_FORM =
  /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-[0-3]\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?(?:Z|\+00:00)?$/;

/** `2030-01-31`, for a day counted from 1970. */
export const dateOfDay = (day: number) => new Date(day * DAY).toISOString().slice(0, 10);

/**
 * The number that a stored value sorts as: milliseconds since 1970, with microseconds as a fraction. A parameter that
 * is compared with `rowhouse_instant` or `rowhouse_sort_time` must be given in this form.
 *
 * Text that is not a time but lies among the dates in an index, such as `2030-02-30`, sorts at the start of the day
 * next to which it lies. If it sorted before all times, the first row in order could be anywhere in the index.
 */
export function timeNumber(stored: StoredTime): number {
  const time = instant(stored);
  if (time !== null) return time;
  const amongDates = typeof stored === 'string' && stored >= FIRST_DATE && stored < PAST_DATES;
  return amongDates ? dayHolding(stored) * DAY : BEFORE_ALL;
}

/** A stored time in the form that Prisma writes, with microseconds if it has any. Anything else is left as it is. */
export function prismaTime(stored: StoredTime): StoredTime {
  if (typeof stored === 'string' && stored.length === 29 && stored[10] === 'T' && stored.endsWith('+00:00'))
    return stored;
  return isoText(instantOf(stored))?.replace('Z', '+00:00') ?? stored;
}

/**
 * SQL for a time as filters see it. It is null for a value that is not a time, so such a value matches no comparison.
 */
export const instantSql = (column: string) => `rowhouse_instant(${column})`;

/** SQL for a time as sorting and cursors see it. Every value but null has a place in the order. */
export const sortTimeSql = (column: string) => `rowhouse_sort_time(${column})`;

/** SQL for the stored value of the earliest or latest time in a column. */
export const extremeTimeSql = (operation: 'min' | 'max', column: string) => `rowhouse_${operation}_time(${column})`;

function instant(stored: unknown): number | null {
  if (typeof stored === 'string') {
    const common = COMMON_FORM.test(stored) ? readCommonForm(stored) : undefined;
    if (common !== undefined) return common;
    if (!STARTS_WITH_DATE.test(stored)) return null;
  } else if (typeof stored !== 'number') return null;
  const { milliseconds, microseconds } = instantOf(stored);
  return Number.isNaN(milliseconds) ? null : milliseconds + microseconds / 1000;
}

/**
 * Reads text that matches `COMMON_FORM`, several times faster than `instantOf`. Undefined for a day such as 30
 * February.
 */
function readCommonForm(text: string): number | undefined {
  // The number that two digits spell. The code of `0` is 48, and 528 is 48 * 10 + 48.
  const two = (at: number) => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528;
  const [year, month, day] = [two(0) * 100 + two(2), two(5) - 1, two(8)];
  const fraction = text[19] === '.' ? two(20) * 10 + text.charCodeAt(22) - 48 : 0;
  const time = Date.UTC(year, month, day, two(11), two(14), two(17), fraction);
  return day === 0 || (day > 28 && time >= Date.UTC(year, month + 1)) ? undefined : time;
}

/** The last day whose date, as text, is not after `text`. */
function dayHolding(text: string): number {
  let [low, high] = [FIRST_DAY, LAST_DAY];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (dateOfDay(middle) <= text) low = middle;
    else high = middle - 1;
  }
  return low;
}

function sortTime(stored: unknown): number | null {
  if (stored === null) return null;
  return typeof stored === 'string' || typeof stored === 'number' ? timeNumber(stored) : BEFORE_ALL;
}

/** Defines the functions that the `…Sql` helpers above call, and `rowhouse_prisma_time`, which is `prismaTime`. */
export function addTimeFunctions(database: Database): void {
  const options = { deterministic: true, safeIntegers: false };
  database.function('rowhouse_sort_time', options, sortTime);
  database.function('rowhouse_instant', options, instant);
  database.function('rowhouse_prisma_time', options, (stored: unknown) =>
    typeof stored === 'string' || typeof stored === 'number' ? prismaTime(stored) : stored,
  );
  for (const [operation, sign] of [['min', -1] as const, ['max', 1] as const]) {
    database.aggregate<unknown>(`rowhouse_${operation}_time`, {
      ...options,
      start: null,
      step: (best, stored) =>
        stored !== null && (best === null || sign * ((sortTime(stored) ?? 0) - (sortTime(best) ?? 0)) > 0)
          ? stored
          : best,
    });
  }
}
