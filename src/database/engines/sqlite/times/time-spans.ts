// Reads a WHERE to find the span of time in which each time column must lie. See step 2 in `README.md`.

import { isSymbol, isWord } from '../../../sql/tokens.js';
import { insideParentheses, splitAtWord, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';

/**
 * What a condition implies about a time column in every row that it matches. A span may be too wide, but never too
 * narrow. For `rowhouse_instant(t."at") > $1`, it runs from `$1` to infinity and excludes null.
 */
export interface TimeSpan {
  /** SQL for the earliest and the latest instant that the column can sort as. Both ends are included. */
  readonly low: string;
  readonly high: string;
  readonly mayBeNull: boolean;
  /** If the instant must be one of a list, the parameter that holds that list as JSON. */
  readonly list?: string | undefined;
}

/** SQLite reads these as minus and plus infinity. */
const [PAST, FUTURE] = ['-9e999', '9e999'];
export const ANY_TIME: TimeSpan = { low: PAST, high: FUTURE, mayBeNull: true };
/** Its ends are the wrong way round, so it holds no time. */
const ONLY_NULL: TimeSpan = { low: FUTURE, high: PAST, mayBeNull: true };
/** An end that is the `min(…)` or `max(…)` of more values than this is left open: it would cost more than it saves. */
const MOST_ENDS = 100;

const COMPARISON = /^(<=?|>=?|=)$/;
const IN_LIST = /^IN \(SELECT value FROM json_each\((\$\d+)\)\)$/;

/** How many of a span's two ends are finite. */
export const boundedEnds = ({ low, high }: TimeSpan) =>
  [low, high].filter((end) => end !== PAST && end !== FUTURE).length;

/** The SQL of the column, if the nodes start with `rowhouse_instant(column)` or `rowhouse_sort_time(column)`. */
export function timeColumnOf([name, group]: readonly SqlNode[]): string | undefined {
  const called = isWord(name?.token, 'rowhouse_instant', 'rowhouse_sort_time');
  return called && group?.children ? qualifiedColumnOf(group.children) : undefined;
}

/** The SQL of `table."column"`, if that is all that the nodes are. */
export function qualifiedColumnOf(nodes: readonly SqlNode[]): string | undefined {
  const fits = nodes.every(({ token }, i) => (i % 2 ? isSymbol(token, '.') : ['name', 'word'].includes(token.kind)));
  return fits && nodes.length >= 3 ? sqlOfNodes(nodes).trim() : undefined;
}

/**
 * Splits a condition at its ANDs, also inside parentheses, into parts that must all hold. It does not split at a level
 * that has a BETWEEN, whose AND joins no conditions, or that has an OR, or that is a subquery.
 */
export function conjunctsOf(nodes: readonly SqlNode[]): (readonly SqlNode[])[] {
  if (nodes.some(({ token }) => isWord(token, 'select', 'with', 'between', 'or'))) return [nodes];
  return splitAtWord(nodes, 'and').flatMap((part) => {
    const inside = insideParentheses(part);
    return inside ? conjunctsOf(inside) : [part];
  });
}

/**
 * The span of each time column that the condition restricts, by the column's SQL. It looks through AND, OR and
 * parentheses. Anything else that it does not recognise restricts nothing, which is always safe.
 */
export function timeSpansOf(condition: readonly SqlNode[]): Map<string, TimeSpan> {
  const found = new Map<string, TimeSpan[]>();
  for (const [column, span] of conjunctsOf(condition).flatMap(spansOfAlternatives)) {
    const spans = found.get(column) ?? [];
    found.set(column, spans);
    spans.push(span);
  }
  return new Map([...found].map(([column, spans]) => [column, intersect(spans)]));
}

/** For `a OR b`, a column's span must cover its span in each alternative. */
function spansOfAlternatives(nodes: readonly SqlNode[]): [string, TimeSpan][] {
  if (isWord(nodes[0]?.token, 'select', 'with')) return [];
  const alternatives = splitAtWord(nodes, 'or');
  if (alternatives.length === 1) return spanOfComparison(nodes);
  const each = alternatives.map(timeSpansOf);
  return [...(each[0]?.keys() ?? [])].map((column) => [
    column,
    cover(each.map((spans) => spans.get(column) ?? ANY_TIME)),
  ]);
}

/** Recognises `time IS NULL`, `time IN (list)`, and a comparison with a value that is the same for all rows. */
function spanOfComparison(nodes: readonly SqlNode[]): [string, TimeSpan][] {
  if (isWord(nodes.at(-2)?.token, 'is') && isWord(nodes.at(-1)?.token, 'null')) {
    const column = nodes.length === 4 ? timeColumnOf(nodes) : qualifiedColumnOf(nodes.slice(0, -2));
    return column ? [[column, ONLY_NULL]] : [];
  }
  const column = timeColumnOf(nodes);
  if (!column) return [];

  const list = IN_LIST.exec(sqlOfNodes(nodes.slice(2)).trim())?.[1];
  if (list && isWord(nodes[0]?.token, 'rowhouse_instant')) {
    const end = (extreme: string) => `(SELECT ${extreme}(value) FROM json_each(${list}))`;
    return [[column, { low: end('min'), high: end('max'), mayBeNull: false, list }]];
  }

  const operator = sqlOfNodes(nodes.slice(2, -1)).trim();
  const operand = nodes.at(-1) as SqlNode;
  // Prisma writes a cursor as a subquery for the time of one row. Like a parameter, that is the same for all rows.
  const fixed = operand.token.kind === 'parameter' || operand.text.startsWith(' (SELECT rowhouse_sort_time(`');
  if (!COMPARISON.test(operator) || !fixed) return [];
  const time = operand.text.trim();
  const [low, high] = [operator.startsWith('<') ? PAST : time, operator.startsWith('>') ? FUTURE : time];
  return [[column, { low, high, mayBeNull: false }]];
}

/** The span of conditions that are joined by AND. */
function intersect(spans: readonly TimeSpan[]): TimeSpan {
  return {
    low: extremeOf('max', spans, 'low'),
    high: extremeOf('min', spans, 'high'),
    mayBeNull: spans.every(({ mayBeNull }) => mayBeNull),
    list: spans.find(({ list }) => list)?.list,
  };
}

/** The span of conditions that are joined by OR. */
function cover(spans: readonly TimeSpan[]): TimeSpan {
  return {
    low: extremeOf('min', spans, 'low'),
    high: extremeOf('max', spans, 'high'),
    mayBeNull: spans.some(({ mayBeNull }) => mayBeNull),
  };
}

/** SQL for the least or the greatest of the spans' `end`s. Infinite ones are settled here, to keep the SQL short. */
function extremeOf(extreme: 'min' | 'max', spans: readonly TimeSpan[], end: 'low' | 'high'): string {
  const [winner, loser] = extreme === 'min' ? [PAST, FUTURE] : [FUTURE, PAST];
  const times = [...new Set(spans.map((span) => span[end]))].filter((time) => time !== loser);
  if (times.includes(winner)) return winner;
  if (times.length > MOST_ENDS) return ANY_TIME[end];
  return times.length > 1 ? `${extreme}(${times.join(', ')})` : (times[0] ?? loser);
}
