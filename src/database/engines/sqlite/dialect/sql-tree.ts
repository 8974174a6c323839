// A light parser for rewriting SQL. It knows only how tokens nest, and keeps their text, so that what is not rewritten
// stays exactly as it was written.

import { isSymbol, isWord, tokenize, type Token } from '../../../sql/tokens.js';
import { sqliteSyntax } from './sqlite-syntax.js';

/** A token, or a group of nodes that stand in parentheses or between CASE and END. */
export interface SqlNode {
  /** For a group, the token that opens it. */
  readonly token: Token;
  /** Its SQL, with the white space before it. For a group, this is the text after rewriting. */
  readonly text: string;
  readonly children?: readonly SqlNode[];
}

export const sqlOfNodes = (nodes: readonly SqlNode[]) => nodes.map(({ text }) => text).join('');

/**
 * Calls `rewrite` on the inside of every group, innermost first, and then on the whole statement. `rewrite` returns the
 * new SQL for those nodes. It is also given the token before the group, such as EXISTS. SQL with a group that is never
 * closed is returned unchanged.
 */
export function rewriteGroups(sql: string, rewrite: (nodes: readonly SqlNode[], before?: Token) => string): string {
  const open: { opening: SqlNode; siblings: SqlNode[] }[] = [];
  let nodes: SqlNode[] = [];
  let copied = 0;
  for (const token of tokenize(sql, sqliteSyntax)) {
    const node = { token, text: sql.slice(copied, token.end) };
    copied = token.end;
    const group = open.at(-1);
    if (isSymbol(token, '(') || isWord(token, 'case')) {
      open.push({ opening: node, siblings: nodes });
      nodes = [];
    } else if (group && (isWord(group.opening.token, 'case') ? isWord(token, 'end') : isSymbol(token, ')'))) {
      const { opening, siblings } = group;
      const inside = rewrite(nodes, siblings.at(-1)?.token);
      siblings.push({ token: opening.token, text: opening.text + inside + node.text, children: nodes });
      nodes = siblings;
      open.pop();
    } else nodes.push(node);
  }
  return open.length > 0 ? sql : rewrite(nodes);
}

/** Splits nodes at a keyword, as `String.split` would. It does not look inside groups. */
export function splitAtWord(nodes: readonly SqlNode[], word: string): SqlNode[][] {
  const parts: SqlNode[][] = [[]];
  for (const node of nodes) {
    if (isWord(node.token, word)) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return parts;
}

/** The nodes inside, if `nodes` is exactly one group in parentheses. */
export function insideParentheses([first, second]: readonly SqlNode[]): readonly SqlNode[] | undefined {
  return !second && isSymbol(first?.token, '(') ? first?.children : undefined;
}
