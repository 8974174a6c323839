// Takes a query apart into the pieces from which a search by time is written. See step 2 in `README.md`.

import { isSymbol, isWord, identifierOf } from '../../../sql/tokens.js';
import { insideParentheses, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';
import { qualifiedColumnOf, conjunctsOf } from './time-spans.js';

const KEYWORDS = 'select update set delete from where group having window order limit offset returning'.split(' ');
const PAGE_KEYWORDS = new Set(['select', 'from', 'where', 'order', 'limit', 'offset']);

/** The clauses of one SELECT, UPDATE or DELETE: for each keyword, in lower case, the nodes that follow it. */
export type Clauses = ReadonlyMap<string, readonly SqlNode[]>;

/** A statement or subquery whose FROM, or UPDATE, starts with a table. The examples are for `FROM "Order" t0`. */
export interface TableQuery {
  /** The table's name: `Order`. */
  readonly table: string;
  /** The table's SQL with its alias: `"Order" t0`. */
  readonly source: string;
  /** What stands before the dot of its columns: `t0`. */
  readonly qualifier: string;
  /** The SQL of its joins, or empty. It is undefined if one joins a subquery, which would be too costly to repeat. */
  readonly joins: string | undefined;
  /** The condition of its WHERE in parentheses, or `1` if it has none. */
  readonly filter: string;
  /** The columns that its WHERE fixes, each with the operator that does so: `=` for one value, or `in` for a list. */
  readonly equated: ReadonlyMap<string | null, string>;
  /** Whether it is a plain subquery of an EXISTS, for which one row is enough. */
  readonly testsExistence: boolean;
  /**
   * Set if it returns the first rows of the table in some order (see `pageOf`): the terms of that order, and SQL for
   * the limit plus the offset.
   */
  readonly page: { readonly order: readonly SqlNode[]; readonly count: string } | undefined;
}

/** Splits a query at its keywords. Returns undefined if one comes twice, as in a UNION. */
export function clausesOf(nodes: readonly SqlNode[]): Clauses | undefined {
  const clauses = new Map<string, SqlNode[]>();
  let clause: SqlNode[] = [];
  for (const node of nodes) {
    if (!isWord(node.token, ...KEYWORDS)) clause.push(node);
    else if (clauses.has(node.token.value)) return undefined;
    else clauses.set(node.token.value, (clause = []));
  }
  return clauses;
}

/** Returns undefined unless the query starts from a table with a quoted name. `UPDATE … FROM` is not handled. */
export function tableQueryOf(clauses: Clauses, inExists: boolean): TableQuery | undefined {
  if (clauses.has('update') && clauses.has('from')) return undefined;
  const nodes = clauses.get('update') ?? clauses.get('from') ?? [];
  const length = isSymbol(nodes[1]?.token, '.') ? 3 : 1;
  const name = nodes[length - 1]?.token;
  if (name?.kind !== 'name') return undefined;

  const aliasAt = length + Number(isWord(nodes[length]?.token, 'as'));
  const alias = nodes[aliasAt];
  const aliased =
    alias && identifierOf(alias.token) !== undefined && !isWord(alias.token, 'left', 'inner', 'cross', 'join');
  const source = sqlOfNodes(nodes.slice(0, aliased ? aliasAt + 1 : length)).trim();
  const joins = nodes.slice(aliased ? aliasAt + 1 : length);
  const qualifier = aliased ? alias.text.trim() : source;
  const where = clauses.get('where');
  return {
    table: name.value,
    source,
    qualifier,
    joins: joins.some(({ children }) => isWord(children?.[0]?.token, 'select')) ? undefined : sqlOfNodes(joins),
    filter: where ? `(${sqlOfNodes(where)})` : '1',
    equated: equatedColumns(qualifier, where ?? []),
    testsExistence: inExists && [...clauses.keys()].join() === 'select,from,where',
    page: pageOf(clauses),
  };
}

/** Turns `t0."at"` into `at`, if the qualifier is `t0`. Returns undefined for a column of another table. */
export function unqualifiedName(qualifier: string, column: string | undefined): string | undefined {
  return column?.startsWith(`${qualifier}.`) ? column.slice(qualifier.length + 2, -1) : undefined;
}

function pageOf(clauses: Clauses): TableQuery['page'] {
  const [order, limit, offset] = [clauses.get('order'), clauses.get('limit'), clauses.get('offset')];
  // With DISTINCT, GROUP BY or an aggregate, the limit does not count rows of the table.
  const plain =
    [...clauses.keys()].every((keyword) => PAGE_KEYWORDS.has(keyword)) &&
    clauses.get('select')?.every(({ token, children }) => !children && !isWord(token, 'distinct'));
  // `LIMIT -1` means no limit. It is two tokens, so it fails this test.
  if (!plain || !order || limit?.length !== 1) return undefined;
  return { order: order.slice(1), count: sqlOfNodes(limit) + (offset ? ` +${sqlOfNodes(offset)}` : '') };
}

function equatedColumns(qualifier: string, where: readonly SqlNode[]): Map<string, string> {
  const columns = new Map<string, string>();
  for (const nodes of conjunctsOf(where)) {
    const at = nodes.findIndex(({ token }) => isSymbol(token, '=') || isWord(token, 'in'));
    if (at < 0 || nodes.some(({ token }) => isWord(token, 'or'))) continue;
    // A join may name the column on either side, and Prisma puts both in parentheses.
    for (const side of [nodes.slice(0, at), nodes.slice(at + 1)]) {
      const name = unqualifiedName(qualifier, qualifiedColumnOf(insideParentheses(side) ?? side));
      if (name !== undefined) columns.set(name, nodes[at]?.token.value ?? '');
    }
  }
  return columns;
}
