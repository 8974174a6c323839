// An index holds a column's values as they are stored, in these runs:
//
//   null | numbers | strays: huge numbers, signed years | text that starts with a date | other text, blobs
//
// Numbers are in the order of their instants, and dated text is so to within its zone offset. So the rows in a span of
// time lie in one range of each of those two runs, or in the other runs, which are nearly always empty.
import type { Database } from 'better-sqlite3';
import { DAY, LAST_TIME } from '../../../sql/stored-time.js';
import { dateOfDay, FIRST_DATE, FIRST_DAY, LAST_DAY, PAST_DATES } from './time-functions.js';

const HOUR = DAY / 24;
/** How far after the start of its date an instant can be: `24:59:59-23:59` is two days and an hour. */
const MOST_AFTER_DATE = 49 * HOUR;
/** And how far before, with an offset of `+23:59`. */
const MOST_BEFORE_DATE = 24 * HOUR;

export const ORDERED_RUNS = ['number', 'text'] as const;
export type OrderedRun = (typeof ORDERED_RUNS)[number];

/** The ranges of the strays, as SQL. Their text has its own, since a TEXT column reads a number as its digits. */
export const STRAY_RANGES = [[String(LAST_TIME), `''`] as const, [`''`, `'${FIRST_DATE}'`] as const];
/** Where the last run starts, as SQL. */
export const OTHER_VALUES_START = `'${PAST_DATES}'`;

/** The lowest stored value in each run that can sort at or after an instant. */
const LOW = {
  number: (time: number) => (time < -LAST_TIME ? -Infinity : Math.floor(time)),
  text: (time: number) => dateAt(Math.ceil((time - MOST_AFTER_DATE) / DAY), LAST_DAY),
};
/** A stored value in each run that is past all that sort at or before an instant. */
const HIGH = {
  number: (time: number) => Math.min(Math.max(Math.floor(time) + 1, -LAST_TIME), LAST_TIME),
  text: (time: number) => dateAt(Math.floor((time + MOST_BEFORE_DATE) / DAY) + 1, Infinity),
};

function dateAt(day: number, latest: number): string {
  const clamped = Math.min(Math.max(day, FIRST_DAY), latest);
  return clamped > LAST_DAY ? PAST_DATES : dateOfDay(clamped);
}

/** The stored end of a range, for SQL that gives an instant. As a subquery, it is worked out once. */
export const rangeEndSql = (run: OrderedRun, end: 'low' | 'high', time: string) =>
  `(SELECT rowhouse_${run}_${end}(${time}))`;

/** For a JSON list of instants: a JSON list of `[low, high]` that holds every stored form of each, with no overlaps. */
export const rangesSql = (list: string) => `rowhouse_time_ranges(${list})`;

function rangesOf(list: unknown): string {
  const times = (JSON.parse(list as string) as unknown[]).filter((time) => typeof time === 'number');
  times.sort((a, b) => a - b);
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

export function addRangeFunctions(database: Database): void {
  const options = { deterministic: true, safeIntegers: false };
  for (const run of ORDERED_RUNS) {
    // A null instant bounds nothing.
    database.function(`rowhouse_${run}_low`, options, (time: unknown) => LOW[run]((time ?? -Infinity) as number));
    database.function(`rowhouse_${run}_high`, options, (time: unknown) => HIGH[run]((time ?? Infinity) as number));
  }
  database.function('rowhouse_time_ranges', options, rangesOf);
}
