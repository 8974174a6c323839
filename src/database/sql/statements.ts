import { isSymbol, isWord, tokenize, type Syntax, type Token } from './tokens.js';

/** One statement of a script, with no semicolon and no comment before or after. */
export interface ParsedStatement {
  readonly text: string;
  /** Each token's `start` and `end` are offsets into the whole script, not into `text`. */
  readonly tokens: readonly Token[];
}

/** A SELECT that has none of these is a read, which `isRead` can tell without tokenizing it. */
const MAY_WRITE = /;|\b(insert|update|delete|merge|into|share|nextval|setval)\b/i;

/** The text of each statement of a script. */
export function splitStatements(script: string, syntax: Syntax): string[] {
  return parseStatements(script, syntax).map(({ text }) => text);
}

/** Splits a script at its semicolons, except those in a string, a comment, or the body of a trigger or function. */
export function parseStatements(script: string, syntax: Syntax): ParsedStatement[] {
  const all = tokenize(script, syntax);
  const statements: ParsedStatement[] = [];
  for (let from = 0; from < all.length;) {
    const to = syntax.statementEnd(all, from);
    const tokens = all.slice(from, to);
    if (tokens.length > 0) statements.push({ text: script.slice(tokens[0]?.start, tokens.at(-1)?.end), tokens });
    from = to + 1;
  }
  return statements;
}

/**
 * Whether the text is one statement that neither writes nor locks rows. It cannot see into a function that the
 * statement calls.
 */
export function isRead(sql: string, syntax: Syntax): boolean {
  if (/^\s*select\b/i.test(sql) && !MAY_WRITE.test(sql)) return true;
  const [statement, another] = parseStatements(sql, syntax);
  if (!statement || another) return false;
  const { tokens } = statement;
  const first = tokens.find((token) => !isSymbol(token, '('));
  if (!isWord(first, 'select', 'with', 'values', 'table', 'show', 'explain')) return false;
  return !tokens.some(
    (token, index) =>
      isWord(token, 'insert', 'update', 'delete', 'merge', 'into', 'create', 'execute', 'nextval', 'setval') ||
      (isWord(token, 'share') && isWord(tokens[index - 1], 'for', 'key')),
  );
}
