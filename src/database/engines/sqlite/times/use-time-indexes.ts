import { isWord, type Token } from '../../../sql/tokens.js';
import { rewriteGroups, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';
import { clausesOf, unqualifiedName, tableQueryOf, type TableQuery } from './table-query.js';
import { searchIfFew, searchByRanges, searchForPage, searchByList, nearSpan } from './index-searches.js';
import { ANY_TIME, boundedEnds, timeSpansOf, timeColumnOf, type TimeSpan } from './time-spans.js';
import type { TableIndexes } from './table-indexes.js';

type Describe = (table: string) => TableIndexes | undefined;

const TIME_FUNCTION = /rowhouse_(?:instant|sort_time)\(/;
const MOST_PARAMETERS = 32_766;

const boundedOnly = (spans: ReadonlyMap<string, TimeSpan>) =>
  new Map([...spans].filter(([, span]) => boundedEnds(span) > 0));

/**
 * An index cannot serve a function of its column. This adds conditions on the stored values that it can serve, and that
 * leave the statement's answer as it was. Parts of the statement are repeated, so its parameters must be `$1`, `$2`, …
 */
export function useTimeIndexes(sql: string, describe: Describe): string {
  if (!TIME_FUNCTION.test(sql) || !/^\s*(SELECT|WITH|INSERT|UPDATE|DELETE)\b/.test(sql)) return sql;
  const indexed = rewriteGroups(sql, (nodes, before) => rewriteQuery(nodes, before, describe) ?? sqlOfNodes(nodes));
  return indexed.split('$').length > MOST_PARAMETERS ? sql : indexed;
}

function rewriteQuery(nodes: readonly SqlNode[], before: Token | undefined, describe: Describe): string | undefined {
  const clauses = isWord(nodes[0]?.token, 'select', 'with', 'update', 'delete') ? clausesOf(nodes) : undefined;
  if (!clauses) return undefined;
  const where = clauses.get('where');
  const known = timeSpansOf(where ?? []);
  const spans = boundedOnly(known);
  const query = tableQueryOf(clauses, isWord(before, 'exists'));
  if (spans.size === 0 && !timeColumnOf(query?.page?.order ?? [])) return undefined;

  const table = query && describe(query.table);
  let condition = table && search(query, table, known);
  if (condition === undefined) {
    if (!where || spans.size === 0) return undefined;
    condition = [...[...spans].map(([column, span]) => nearSpan(column, span)), `(${sqlOfNodes(where)})`].join(' AND ');
  }
  const at = nodes.findIndex(({ token }) => isWord(token, where ? 'where' : 'order'));
  return `${sqlOfNodes(nodes.slice(0, at))} WHERE ${condition}${sqlOfNodes(nodes.slice(where ? at + 1 + where.length : at))}`;
}

/** A condition in place of the query's filter, where the table's indexes allow a better one than `nearSpan`. */
function search(query: TableQuery, table: TableIndexes, known: ReadonlyMap<string, TimeSpan>): string | undefined {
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
 * Where the column stands in an index whose earlier columns the query fixes by one of `operators`. An index that starts
 * with it does not count if another narrows the rows down, as that of a foreign key does: SQLite does better to read those.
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
