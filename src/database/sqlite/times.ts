// SQLite has no type for times. One column can hold milliseconds (Prisma 6), ISO text (Prisma 7) and the text of
// CURRENT_TIMESTAMP side by side, so they are compared as instants, and never as they are stored.
import type { Database } from 'better-sqlite3';
import { instantOf, type StoredTime } from '../dialect/stored-time.js';

/** Where a value that is no time sorts: before every time. */
const BEFORE_ALL = -9e15;

/** Milliseconds since 1970, with microseconds as a fraction. It is the parameter to set against either function. */
export function timeNumber(stored: StoredTime): number {
  const { milliseconds, microseconds } = instantOf(stored);
  return Number.isNaN(milliseconds) ? BEFORE_ALL : milliseconds + microseconds / 1000;
}

/** A time as filters see it. It is null for a value that is no time, which so matches no comparison. */
export const instantSql = (column: string) => `rowhouse_instant(${column})`;

/** A time as sorting and cursors see it. It is null only for null. */
export const sortTimeSql = (column: string) => `rowhouse_sort_time(${column})`;

/** The stored value of the earliest or latest time in a column. */
export const extremeTimeSql = (operation: 'min' | 'max', column: string) => `rowhouse_${operation}_time(${column})`;

function sortTime(stored: unknown): number | null {
  if (stored === null) return null;
  return typeof stored === 'string' || typeof stored === 'number' ? timeNumber(stored) : BEFORE_ALL;
}

export function addTimeFunctions(database: Database): void {
  const options = { deterministic: true, safeIntegers: false };
  database.function('rowhouse_sort_time', options, sortTime);
  database.function('rowhouse_instant', options, (stored: unknown) => {
    const time = sortTime(stored);
    return time === BEFORE_ALL ? null : time;
  });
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
