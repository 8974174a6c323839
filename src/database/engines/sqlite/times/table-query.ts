import { isSymbol, isWord, identifierOf } from '../../../sql/tokens.js';
import { insideParentheses, sqlOfNodes, type SqlNode } from '../dialect/sql-tree.js';
import { qualifiedColumnOf, conjunctsOf } from './time-spans.js';

const KEYWORDS = 'select update set delete from where group having window order limit offset returning'.split(' ');
const PAGE_KEYWORDS = new Set(['select', 'from', 'where', 'order', 'limit', 'offset']);

/** What follows each keyword of one SELECT, UPDATE or DELETE. */
export type Clauses = ReadonlyMap<string, readonly SqlNode[]>;

/** A statement or subquery that starts from a table, in the pieces that a search of that table is written from. */
export interface TableQuery {
  readonly table: string;
  /** The table's SQL in a FROM, with its alias. */
  readonly source: string;
  /** What stands before the dot of its columns. */
  readonly qualifier: string;
  /** The SQL of the tables joined to it. Nothing if one is a subquery, which is costly to repeat. */
  readonly joins: string | undefined;
  /** Its WHERE. */
  readonly filter: string;
  /** The columns that its WHERE holds to one value (`=`), or to a list (`in`). */
  readonly equated: ReadonlyMap<string | null, string>;
  /** It is the plain subquery of an EXISTS, which stops at the first row. */
  readonly testsExistence: boolean;
  /** If it returns the first rows in an order: that order, and SQL for how many, with those that it skips. */
  readonly page: { readonly order: readonly SqlNode[]; readonly count: string } | undefined;
}

/** Nothing if a keyword comes twice, as it does in a UNION. */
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

/** The bare name of a column, if it has this qualifier. */
export function unqualifiedName(qualifier: string, column: string | undefined): string | undefined {
  return column?.startsWith(`${qualifier}.`) ? column.slice(qualifier.length + 2, -1) : undefined;
}

function pageOf(clauses: Clauses): TableQuery['page'] {
  const [order, limit, offset] = [clauses.get('order'), clauses.get('limit'), clauses.get('offset')];
  const plain =
    [...clauses.keys()].every((keyword) => PAGE_KEYWORDS.has(keyword)) &&
    clauses.get('select')?.every(({ token, children }) => !children && !isWord(token, 'distinct'));
  // `LIMIT -1` is two tokens.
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
