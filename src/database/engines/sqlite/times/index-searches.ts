// The searches of step 2 in `README.md`. Each writes a condition on the stored values of a time column, which an index
// can serve. `nearSpan` and `searchByList` are added to a query's filter. The others contain the filter and replace it.

import { isSymbol, isWord } from '../../../sql/tokens.js';
import { sqlOfNodes } from '../dialect/sql-tree.js';
import { rangeEndSql, ORDERED_RUNS, OTHER_VALUES_START, rangesSql, STRAY_RANGES } from './stored-ranges.js';
import type { TableQuery } from './table-query.js';
import { instantSql, sortTimeSql } from './time-functions.js';
import type { TimeSpan } from './time-spans.js';

type Page = NonNullable<TableQuery['page']>;

/** Up to this many rows are quicker to fetch by their time and sort, than to look for in the order of the page. */
const FEW_ROWS = 2000;

/**
 * Tells the query planner that few rows match. Otherwise it would scan the table for a range that is open at one end.
 */
const rarely = (condition: string) => `likelihood(${condition}, 0.000001)`;

const fromOf = ({ source, joins }: TableQuery) => source + (joins ?? '');
const rowidsOf = (query: TableQuery) => `SELECT ${query.qualifier}._rowid_ FROM`;

/**
 * The general search. It holds for every row in the span, and for some near it. It helps even with no index, since it
 * spares most rows the call to a JavaScript function.
 */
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

/**
 * Holds for the rows whose instant is in `list`. Each is looked up by itself, so the column must be first in an index.
 */
export function searchByList({ source }: TableQuery, column: string, list: string): string {
  return (
    `${column} IN (SELECT ${column} FROM json_each(${rangesSql(list)}) _range CROSS JOIN ${source} ` +
    `WHERE ${column} BETWEEN _range.value ->> 0 AND _range.value ->> 1 ` +
    `AND ${instantSql(column)} IN (SELECT value FROM json_each(${list})))`
  );
}

/**
 * The search for an index such as `(owner, time)`, where the filter fixes the owner. For the ORs of `nearSpan`, SQLite
 * would use only the first column of that index. A join to a table of ranges makes it use both.
 */
export function searchByRanges(query: TableQuery, column: string, span: TimeSpan): string {
  const ranges = ORDERED_RUNS.map(
    (run) => `SELECT ${rangeEndSql(run, 'low', span.low)}, ${rangeEndSql(run, 'high', span.high)}, 0`,
  );
  const nulls = `${rowidsOf(query)} ${fromOf(query)} WHERE ${column} IS NULL AND ${query.filter}`;
  return rowidIn(query, [...inRanges(query, column, ranges, '0', '1'), ...(span.mayBeNull ? [nulls] : [])]);
}

/**
 * The search for a page that is ordered by the column. It holds for a few matching rows, among which is the whole page,
 * and the query's own ORDER BY and LIMIT then pick the page from those.
 *
 * For each ordered run, it takes a page's worth of matching rows in stored order, and finds the latest instant among
 * them (the earliest, if descending). A row of that run with a later instant has a full page ahead of it, and so cannot
 * be on the page. The run is therefore read only as far as that instant can be stored.
 */
export function searchForPage(query: TableQuery, { order, count }: Page, column: string, span: TimeSpan): string {
  const descending = isWord(order[2]?.token, 'desc');
  const time = sortTimeSql(column);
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
  // Rows with a null time all tie, so the rest of the order decides which of them can be on the page.
  if (span.mayBeNull) {
    const comma = order.findIndex(({ token }) => isSymbol(token, ','));
    const ties = comma < 0 ? '' : ` ORDER BY${sqlOfNodes(order.slice(comma + 1))}`;
    selects.push(limited(query, `${column} IS NULL`, `${ties} LIMIT ${count}`));
  }
  return rowidIn(query, selects);
}

/**
 * The search for a page that is ordered by something else. A span that is open at one end, such as "before now", may
 * hold nearly every row. Reading and sorting them all would be far slower than reading in the page's order until it is
 * full. So the SQL has both plans, counts up to `FEW_ROWS` rows in the span, and gives the plan that it does not need a
 * LIMIT of 0.
 */
export function searchIfFew(query: TableQuery, { order, count }: Page, column: string, span: TimeSpan): string {
  const near = nearSpan(column, span);
  const many = `(SELECT 1 FROM ${query.source} WHERE ${near} LIMIT 1 OFFSET ${FEW_ROWS})`;
  return rowidIn(query, [
    limited(query, near, ` LIMIT iif(${many}, 0, -1)`),
    // A unary plus keeps SQLite from using the index on the column.
    limited(query, nearSpan(`+${column}`, span), ` ORDER BY${sqlOfNodes(order)} LIMIT iif(${many}, ${count}, 0)`),
  ]);
}

/**
 * SELECTs for the rowids of the matching rows in `ranges`, and in the runs that have no order. Each range is a SELECT
 * of `low, high, time`, and `condition` can refer to the last as `_range.time`. The ranges of the strays get
 * `strayTime`.
 */
function inRanges(query: TableQuery, column: string, ranges: string[], strayTime: string, condition: string): string[] {
  const strays = STRAY_RANGES.map(([low, high]) => `SELECT ${low} AS low, ${high} AS high, ${strayTime} AS time`);
  return [
    // CROSS JOIN makes SQLite keep the ranges in the outer loop, so that each is computed once.
    `${rowidsOf(query)} (${[...strays, ...ranges].join(' UNION ALL ')}) _range CROSS JOIN ${fromOf(query)} ` +
      `WHERE ${column} BETWEEN _range.low AND _range.high AND ${condition} AND ${query.filter}`,
    `${rowidsOf(query)} ${fromOf(query)} WHERE ${rarely(`${column} >= ${OTHER_VALUES_START}`)} AND ${query.filter}`,
  ];
}

/**
 * A SELECT of rowids that ends in `rest`. It is wrapped, since a part of a UNION cannot have its own ORDER BY or LIMIT.
 */
function limited(query: TableQuery, condition: string, rest: string): string {
  return `SELECT * FROM (${rowidsOf(query)} ${fromOf(query)} WHERE ${condition} AND ${query.filter}${rest})`;
}

/**
 * The condition that a row is one of those selected. The selects have applied the filter, and repeating it here could
 * lead SQLite to another index. It is repeated only if there are joins, whose rows it must filter too.
 */
function rowidIn({ qualifier, joins, filter, testsExistence }: TableQuery, selects: readonly string[]): string {
  const rowids = selects.join(' UNION ALL ') + (testsExistence ? ' LIMIT 1' : '');
  return `${qualifier}._rowid_ IN (${rowids})${joins ? ` AND ${filter}` : ''}`;
}
