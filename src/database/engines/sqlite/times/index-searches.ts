// Each function writes a condition that finds rows by the stored values of a time column.
import { isSymbol, isWord } from '../../../sql/tokens.js';
import { sqlOfNodes } from '../dialect/sql-tree.js';
import type { TableQuery } from './table-query.js';
import type { TimeSpan } from './time-spans.js';
import { rangeEndSql, ORDERED_RUNS, OTHER_VALUES_START, rangesSql, STRAY_RANGES } from './stored-ranges.js';

type Page = NonNullable<TableQuery['page']>;

/** Up to this many rows are quicker to sort than to look for in another order. */
const FEW_ROWS = 2000;

/** Without the hint, SQLite would scan the table for a range that is open at one end. */
const rarely = (condition: string) => `likelihood(${condition}, 0.000001)`;

const fromOf = ({ source, joins }: TableQuery) => source + (joins ?? '');
const rowidsOf = (query: TableQuery) => `SELECT ${query.qualifier}._rowid_ FROM`;

/** Holds for every row in the span, and for some near it. With no index, it still spares most rows a function call. */
export function nearSpan(column: string, { low, high, mayBeNull }: TimeSpan): string {
  const ranges = [
    ...ORDERED_RUNS.map(
      (run) => `${column} BETWEEN ${rangeEndSql(run, 'low', low)} AND ${rangeEndSql(run, 'high', high)}`,
    ),
    ...STRAY_RANGES.map(([from, to]) => `${rarely(`${column} >= ${from}`)} AND ${column} <= ${to}`),
    rarely(`${column} >= ${OTHER_VALUES_START}`),
    ...(mayBeNull ? [`${column} IS NULL`] : []),
  ];
  return `(${ranges.join(' OR ')})`;
}

/** Holds for the rows whose instant is in a list. Each is looked up by itself, so the column must lead an index. */
export function searchByList({ source }: TableQuery, column: string, list: string): string {
  return (
    `${column} IN (SELECT ${column} FROM json_each(${rangesSql(list)}) _range CROSS JOIN ${source} ` +
    `WHERE ${column} BETWEEN _range.value ->> 0 AND _range.value ->> 1 ` +
    `AND rowhouse_instant(${column}) IN (SELECT value FROM json_each(${list})))`
  );
}

/** Replaces the filter. Given `nearSpan`, SQLite would use only the first column of an index on `(owner, time)`. */
export function searchByRanges(query: TableQuery, column: string, span: TimeSpan): string {
  const ranges = ORDERED_RUNS.map(
    (run) => `SELECT ${rangeEndSql(run, 'low', span.low)}, ${rangeEndSql(run, 'high', span.high)}, 0`,
  );
  const nulls = `${rowidsOf(query)} ${fromOf(query)} WHERE ${column} IS NULL AND ${query.filter}`;
  return among(query, [...inRanges(query, column, ranges, '0', '1'), ...(span.mayBeNull ? [nulls] : [])]);
}

/**
 * Replaces the filter of a page that is ordered by the column. It holds for a few matching rows, with the page among them.
 *
 * It takes a page's worth of matching rows from the front of each run of stored values. A row of that run that sorts
 * behind all of those cannot be on the page, so the run is read only as far as the last of them can lie.
 */
export function searchForPage(query: TableQuery, { order, count }: Page, column: string, span: TimeSpan): string {
  const descending = isWord(order[2]?.token, 'desc');
  const time = `rowhouse_sort_time(${column})`;
  const ranges = ORDERED_RUNS.map((run) => {
    const [low, high] = [rangeEndSql(run, 'low', span.low), rangeEndSql(run, 'high', span.high)];
    const front =
      `SELECT ${time} AS time FROM ${fromOf(query)} WHERE ${column} BETWEEN ${low} AND ${high} AND ${query.filter} ` +
      `ORDER BY ${column}${descending ? ' DESC' : ''} LIMIT ${count}`;
    const last = `(SELECT ${descending ? 'min' : 'max'}(time) AS time FROM (${front}))`;
    const ends = descending ? [rangeEndSql(run, 'low', 'time'), high] : [low, rangeEndSql(run, 'high', 'time')];
    return `SELECT ${ends.join(', ')}, time FROM ${last} WHERE time IS NOT NULL`;
  });
  const selects = descending
    ? inRanges(query, column, ranges, '-9e999', `${time} >= _range.time`)
    : inRanges(query, column, ranges, '9e999', `${time} <= _range.time`);
  if (span.mayBeNull) {
    const comma = order.findIndex(({ token }) => isSymbol(token, ','));
    const ties = comma < 0 ? '' : ` ORDER BY${sqlOfNodes(order.slice(comma + 1))}`;
    selects.push(limited(query, `${column} IS NULL`, `${ties} LIMIT ${count}`));
  }
  return among(query, selects);
}

/**
 * Replaces the filter of a page in some other order. A span that is open at one end, such as "before now", may hold
 * nearly all rows. The index then only delays a page that the first rows in its own order would fill.
 */
export function searchIfFew(query: TableQuery, { order, count }: Page, column: string, span: TimeSpan): string {
  const near = nearSpan(column, span);
  const many = `(SELECT 1 FROM ${query.source} WHERE ${near} LIMIT 1 OFFSET ${FEW_ROWS})`;
  return among(query, [
    limited(query, near, ` LIMIT iif(${many}, 0, -1)`),
    // The plus keeps SQLite from using the index.
    limited(query, nearSpan(`+${column}`, span), ` ORDER BY${sqlOfNodes(order)} LIMIT iif(${many}, ${count}, 0)`),
  ]);
}

/** Selects the matching rows in the `ranges` of the ordered runs, and in the other runs. A range is `low, high, time`. */
function inRanges(query: TableQuery, column: string, ranges: string[], strayTime: string, condition: string): string[] {
  const strays = STRAY_RANGES.map(([low, high]) => `SELECT ${low} AS low, ${high} AS high, ${strayTime} AS time`);
  return [
    // CROSS JOIN keeps the ranges in the outer loop, so that each is worked out once.
    `${rowidsOf(query)} (${[...strays, ...ranges].join(' UNION ALL ')}) _range CROSS JOIN ${fromOf(query)} ` +
      `WHERE ${column} BETWEEN _range.low AND _range.high AND ${condition} AND ${query.filter}`,
    `${rowidsOf(query)} ${fromOf(query)} WHERE ${rarely(`${column} >= ${OTHER_VALUES_START}`)} AND ${query.filter}`,
  ];
}

function limited(query: TableQuery, condition: string, rest: string): string {
  return `SELECT * FROM (${rowidsOf(query)} ${fromOf(query)} WHERE ${condition} AND ${query.filter}${rest})`;
}

/** Left beside the rowids, the filter could lead SQLite to another index. Only joined rows need it again. */
function among({ qualifier, joins, filter, testsExistence }: TableQuery, selects: readonly string[]): string {
  const rowids = selects.join(' UNION ALL ') + (testsExistence ? ' LIMIT 1' : '');
  return `${qualifier}._rowid_ IN (${rowids})${joins ? ` AND ${filter}` : ''}`;
}
