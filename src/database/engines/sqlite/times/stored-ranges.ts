// Turns a span of time into ranges of stored values, for step 2 in `README.md`. An index holds a column's values in
// these runs:
//
//   null | numbers | strays: huge numbers, signed years | text that starts with a date | other text, blobs
//
// Numbers are in the order of their instants, and dated text is too, give or take its zone offset. So the rows in a
// span of time lie in one range of each of those two runs, or in the other runs, which are nearly always empty.

import type { Database } from 'better-sqlite3';
import { DAY, LAST_TIME } from '../../../sql/stored-time.js';
import { dateOfDay, FIRST_DATE, FIRST_DAY, LAST_DAY, PAST_DATES } from './time-functions.js';

const HOUR = DAY / 24;
/** How long after the start of its written date an instant can be. The worst case, `24:59:59-23:59`, is 49 hours. */
const MOST_AFTER_DATE = 49 * HOUR;
/** How long before the start of its written date an instant can be. The worst case is `00:00+23:59`. */
const MOST_BEFORE_DATE = 24 * HOUR;

/** The two runs whose stored order follows the order of time. */
export const ORDERED_RUNS = ['number', 'text'] as const;
export type OrderedRun = (typeof ORDERED_RUNS)[number];

/**
 * SQL for the ends of the ranges that hold the strays: huge numbers, and text before the first date. One range for both
 * would not do, because a TEXT column compares a number as its digits, which sort after the first date.
 */
export const STRAY_RANGES = [[String(LAST_TIME), `''`] as const, [`''`, `'${FIRST_DATE}'`] as const];
/** SQL for the value at which the last run, of other text and blobs, starts. */
export const OTHER_VALUES_START = `'${PAST_DATES}'`;

/** For each run, the low end of a range: no value that sorts at or after `time` is stored below it. */
const LOW = {
  number: (time: number) => (time < -LAST_TIME ? -Infinity : Math.floor(time)),
  text: (time: number) => dateAt(Math.ceil((time - MOST_AFTER_DATE) / DAY), LAST_DAY),
};
/** For each run, the high end of a range: no value that sorts at or before `time` is stored above it. */
const HIGH = {
  number: (time: number) => Math.min(Math.max(Math.floor(time) + 1, -LAST_TIME), LAST_TIME),
  text: (time: number) => dateAt(Math.floor((time + MOST_BEFORE_DATE) / DAY) + 1, Infinity),
};

function dateAt(day: number, latest: number): string {
  const clamped = Math.min(Math.max(day, FIRST_DAY), latest);
  return clamped > LAST_DAY ? PAST_DATES : dateOfDay(clamped);
}

/** SQL for one end of a range, given SQL for an instant. It is a subquery so that SQLite computes it only once. */
export const rangeEndSql = (run: OrderedRun, end: 'low' | 'high', time: string) =>
  `(SELECT rowhouse_${run}_${end}(${time}))`;

/**
 * Given SQL for a JSON list of instants, SQL for a JSON list of `[low, high]` ranges that hold every stored form of
 * each. The ranges do not overlap, so no row is read twice.
 */
export const rangesSql = (list: string) => `rowhouse_time_ranges(${list})`;

function rangesOf(list: unknown): string {
  const times = (JSON.parse(list as string) as unknown[]).filter((time) => typeof time === 'number');
  times.sort((a, b) => a - b);
  // A year with a sign can spell any instant, so that range is always searched.
  const ranges: (number | string)[][] = [['', FIRST_DATE]];
  for (const run of ORDERED_RUNS) {
    let last: [number | string, number | string] | undefined;
    for (const time of times) {
      const [low, high] = [LOW[run](Math.max(time, -LAST_TIME)), HIGH[run](time)];
      if (last && low <= last[1]) last[1] = high;
      else ranges.push((last = [low, high]));
    }
  }
  return JSON.stringify(ranges);
}

/** Defines the functions that `rangeEndSql` and `rangesSql` call. */
export function addRangeFunctions(database: Database): void {
  const options = { deterministic: true, safeIntegers: false };
  for (const run of ORDERED_RUNS) {
    // A null instant leaves that end of the range open.
    database.function(`rowhouse_${run}_low`, options, (time: unknown) => LOW[run]((time ?? -Infinity) as number));
    database.function(`rowhouse_${run}_high`, options, (time: unknown) => HIGH[run]((time ?? Infinity) as number));
  }
  database.function('rowhouse_time_ranges', options, rangesOf);
}
