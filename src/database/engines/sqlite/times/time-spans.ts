import { isSymbol, isWord } from '../../../sql/tokens.js';
import { insideParentheses, splitAtWord, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';

/** What a condition tells of a time column in every row that it matches. */
export interface TimeSpan {
  /** SQL for the earliest and latest that it can sort, ends included. */
  readonly low: string;
  readonly high: string;
  readonly mayBeNull: boolean;
  /** The parameter with the JSON list that its instant is in. */
  readonly list?: string | undefined;
}

const [PAST, FUTURE] = ['-9e999', '9e999'];
export const ANY_TIME: TimeSpan = { low: PAST, high: FUTURE, mayBeNull: true };
const ONLY_NULL: TimeSpan = { low: FUTURE, high: PAST, mayBeNull: true };
/** More ends than this cost more to compile than they save. */
const MOST_ENDS = 100;

const COMPARISON = /^(<=?|>=?|=)$/;
const IN_LIST = /^IN \(SELECT value FROM json_each\((\$\d+)\)\)$/;

export const boundedEnds = ({ low, high }: TimeSpan) =>
  [low, high].filter((end) => end !== PAST && end !== FUTURE).length;

/** The column, if the nodes start with one of the time functions on a plain column. */
export function timeColumnOf([name, group]: readonly SqlNode[]): string | undefined {
  const called = isWord(name?.token, 'rowhouse_instant', 'rowhouse_sort_time');
  return called && group?.children ? qualifiedColumnOf(group.children) : undefined;
}

/** The SQL of `table."column"`, if that is all that the nodes are. */
export function qualifiedColumnOf(nodes: readonly SqlNode[]): string | undefined {
  const fits = nodes.every(({ token }, i) => (i % 2 ? isSymbol(token, '.') : ['name', 'word'].includes(token.kind)));
  return fits && nodes.length >= 3 ? sqlOfNodes(nodes).trim() : undefined;
}

/** The conditions that must all hold. The AND of a BETWEEN joins no conditions, so what holds one stays whole. */
export function conjunctsOf(nodes: readonly SqlNode[]): (readonly SqlNode[])[] {
  if (nodes.some(({ token }) => isWord(token, 'select', 'with', 'between', 'or'))) return [nodes];
  return splitAtWord(nodes, 'and').flatMap((part) => {
    const inside = insideParentheses(part);
    return inside ? conjunctsOf(inside) : [part];
  });
}

/** By column. It looks only through AND, OR and parentheses, and learns nothing from what it does not know. */
export function timeSpansOf(condition: readonly SqlNode[]): Map<string, TimeSpan> {
  const found = new Map<string, TimeSpan[]>();
  for (const [column, span] of conjunctsOf(condition).flatMap(spansOfAlternatives)) {
    const spans = found.get(column) ?? [];
    found.set(column, spans);
    spans.push(span);
  }
  return new Map([...found].map(([column, spans]) => [column, intersect(spans)]));
}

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
  // Prisma's cursor is a subquery for the time of one row. Like a parameter, it is the same for all rows.
  const fixed = operand.token.kind === 'parameter' || operand.text.startsWith(' (SELECT rowhouse_sort_time(`');
  if (!COMPARISON.test(operator) || !fixed) return [];
  const time = operand.text.trim();
  const [low, high] = [operator.startsWith('<') ? PAST : time, operator.startsWith('>') ? FUTURE : time];
  return [[column, { low, high, mayBeNull: false }]];
}

function intersect(spans: readonly TimeSpan[]): TimeSpan {
  return {
    low: extremeOf('max', spans, 'low'),
    high: extremeOf('min', spans, 'high'),
    mayBeNull: spans.every(({ mayBeNull }) => mayBeNull),
    list: spans.find(({ list }) => list)?.list,
  };
}

function cover(spans: readonly TimeSpan[]): TimeSpan {
  return {
    low: extremeOf('min', spans, 'low'),
    high: extremeOf('max', spans, 'high'),
    mayBeNull: spans.some(({ mayBeNull }) => mayBeNull),
  };
}

function extremeOf(extreme: 'min' | 'max', spans: readonly TimeSpan[], end: 'low' | 'high'): string {
  const [winner, loser] = extreme === 'min' ? [PAST, FUTURE] : [FUTURE, PAST];
  const times = [...new Set(spans.map((span) => span[end]))].filter((time) => time !== loser);
  if (times.includes(winner)) return winner;
  if (times.length > MOST_ENDS) return ANY_TIME[end];
  return times.length > 1 ? `${extreme}(${times.join(', ')})` : (times[0] ?? loser);
}
