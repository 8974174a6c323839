import { isWord, type Token } from '../../../sql/tokens.js';
import { rewriteGroups, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';
import { searchIfFew, searchByRanges, searchForPage, searchByList, nearSpan } from './index-searches.js';
import type { TableIndexes } from './table-indexes.js';
import { clausesOf, unqualifiedName, tableQueryOf, type TableQuery } from './table-query.js';
import { ANY_TIME, boundedEnds, timeSpansOf, timeColumnOf, type TimeSpan } from './time-spans.js';

type ReadIndexes = (table: string) => TableIndexes | undefined;

const TIME_FUNCTION = /rowhouse_(?:instant|sort_time)\(/;
/** SQLite's limit for one statement. Each repeat of a parameter counts. A rewrite that exceeds it is given up. */
const MOST_PARAMETERS = 32_766;

const boundedOnly = (spans: ReadonlyMap<string, TimeSpan>) =>
  new Map([...spans].filter(([, span]) => boundedEnds(span) > 0));

/**
 * Lets indexes serve a statement that compares or sorts times through `rowhouse_instant` or `rowhouse_sort_time`. It
 * adds conditions on the stored values that leave the answer as it was. This is step 2 in `README.md`, which has an
 * example.
 *
 * Parts of the statement are repeated, so its parameters must be numbered: `$1`, `$2`, …
 */
export function useTimeIndexes(sql: string, readIndexes: ReadIndexes): string {
  if (!TIME_FUNCTION.test(sql) || !/^\s*(SELECT|WITH|INSERT|UPDATE|DELETE)\b/.test(sql)) return sql;
  const indexed = rewriteGroups(sql, (nodes, before) => rewriteQuery(nodes, before, readIndexes) ?? sqlOfNodes(nodes));
  return indexed.split('$').length > MOST_PARAMETERS ? sql : indexed;
}

/** One query or subquery with a new WHERE. Returns undefined if the nodes are no query, or there is nothing to gain. */
function rewriteQuery(
  nodes: readonly SqlNode[],
  before: Token | undefined,
  readIndexes: ReadIndexes,
): string | undefined {
  const clauses = isWord(nodes[0]?.token, 'select', 'with', 'update', 'delete') ? clausesOf(nodes) : undefined;
  if (!clauses) return undefined;
  const where = clauses.get('where');
  const known = timeSpansOf(where ?? []);
  const spans = boundedOnly(known);
  const query = tableQueryOf(clauses, isWord(before, 'exists'));
  if (spans.size === 0 && !timeColumnOf(query?.page?.order ?? [])) return undefined;

  const table = query && readIndexes(query.table);
  let condition = table && chooseSearch(query, table, known);
  if (condition === undefined) {
    if (!where || spans.size === 0) return undefined;
    condition = [...[...spans].map(([column, span]) => nearSpan(column, span)), `(${sqlOfNodes(where)})`].join(' AND ');
  }
  const at = nodes.findIndex(({ token }) => isWord(token, where ? 'where' : 'order'));
  return `${sqlOfNodes(nodes.slice(0, at))} WHERE ${condition}${sqlOfNodes(nodes.slice(where ? at + 1 + where.length : at))}`;
}

/** A condition to replace the query's filter, if the table's indexes allow a better search than `nearSpan`. */
function chooseSearch(
  query: TableQuery,
  table: TableIndexes,
  known: ReadonlyMap<string, TimeSpan>,
): string | undefined {
  const { page, qualifier } = query;
  const spans = boundedOnly(known);
  for (const [column, { list }] of spans) {
    if (list && table.indexes.some(([first]) => first === unqualifiedName(qualifier, column))) {
      return `${searchByList(query, column, list)} AND ${query.filter}`;
    }
  }
  if (query.joins === undefined) return undefined;

  const sorted = timeColumnOf(page?.order ?? []);
  if (page && sorted && placeInIndex(query, table, sorted, ['=']) !== undefined) {
    const span = known.get(sorted) ?? ANY_TIME;
    const mayBeNull = span.mayBeNull && table.nullable.has(unqualifiedName(qualifier, sorted) ?? '');
    return searchForPage(query, page, sorted, { ...span, mayBeNull });
  }
  for (const [column, span] of spans) {
    const place = placeInIndex(query, table, column, ['=', 'in']);
    if (place === 'later') return searchByRanges(query, column, span);
    if (place === 'first' && page && spans.size === 1 && boundedEnds(span) === 1)
      return searchIfFew(query, page, column, span);
  }
  return undefined;
}

/**
 * Whether an index can serve the column: as its `first` column, or as a `later` one, after columns that the query fixes
 * with one of `operators`. An index that starts with the column does not count if the query fixes the first column of
 * another, such as a foreign key. SQLite does better to read the few rows that this other index finds.
 */
function placeInIndex(
  { qualifier, equated }: TableQuery,
  { indexes }: TableIndexes,
  column: string,
  operators: readonly string[],
): 'first' | 'later' | undefined {
  const name = unqualifiedName(qualifier, column);
  const narrowed = indexes.some(([first = null]) => equated.has(first));
  const fits = indexes.some((columns) => {
    const at = name === undefined ? -1 : columns.indexOf(name);
    return (
      at >= Number(narrowed) && columns.slice(0, at).every((earlier) => operators.includes(equated.get(earlier) ?? ''))
    );
  });
  if (!fits) return undefined;
  return narrowed ? 'later' : 'first';
}
