// A small SQL lexer, for the places where Rowhouse must look into SQL that it did not write: raw queries, migrations
// and Prisma's statements.

/**
 * A `word` is a keyword or an unquoted identifier, a `name` is a quoted identifier, and a `body` is a dollar-quoted
 * string.
 */
export type TokenKind = 'word' | 'name' | 'string' | 'body' | 'parameter' | 'number' | 'symbol';

export interface Token {
  readonly kind: TokenKind;
  /** For a word, its text in lower case. For a name, string or body, what is between the quotes. Otherwise its text. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

/** The lexical rules that differ between engines. Each pattern must have the sticky flag, `y`. */
export interface Syntax {
  /** Matches a comment that runs to the end of its line. */
  readonly lineComment: RegExp;
  /** Whether a block comment may hold another. */
  readonly nestsComments: boolean;
  /** Matches a parameter, such as `$1`. */
  readonly parameter: RegExp;
  /** The token at `start`, if it is quoted in one of this engine's own ways. All engines have `'…'` and `"…"`. */
  quotedAt(sql: string, start: number): Token | undefined;
  /** The index of the semicolon that ends the statement that starts at `from`, or the number of tokens if none does. */
  statementEnd(tokens: readonly Token[], from: number): number;
}

const SPACE = /[ \t\n\r\f\v]+/y;
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy;

/** Reads SQL as the engine's own lexer does, without its comments. An unclosed quote or comment runs to the end. */
export function tokenize(sql: string, syntax: Syntax): Token[] {
  const tokens: Token[] = [];
  for (let at = sql.startsWith('\ufeff') ? 1 : 0; at < sql.length;) {
    const skipped = endOfMatch(SPACE, sql, at) ?? endOfMatch(syntax.lineComment, sql, at) ?? blockEnd(sql, at, syntax);
    const token = skipped === undefined ? tokenAt(sql, at, syntax) : undefined;
    if (token) tokens.push(token);
    at = token?.end ?? skipped ?? sql.length;
  }
  return tokens;
}

/** Whether the token is one of `words`, which must be given in lower case. A quoted name is never a word. */
export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.value);
}

export function isSymbol(token: Token | undefined, symbol: string): boolean {
  return token?.kind === 'symbol' && token.value === symbol;
}

/** The identifier that a word or a quoted name spells. Undefined for any other token. */
export function identifierOf(token: Token | undefined): string | undefined {
  return token?.kind === 'word' || token?.kind === 'name' ? token.value : undefined;
}

/**
 * Joins tokens with spaces, so that a regular expression can match a statement's form. Each quoted name becomes `"` and
 * each string `'`, so that nothing inside them can match: `CREATE TABLE "a b"` gives `create table "`.
 */
export function outlineOf(tokens: readonly Token[]): string {
  const marks: Partial<Record<TokenKind, string>> = { name: '"', string: "'", body: "'" };
  return tokens.map(({ kind, value }) => marks[kind] ?? value).join(' ');
}

function tokenAt(sql: string, start: number, syntax: Syntax): Token {
  const first = sql.charAt(start);
  if (first === "'") return quotedToken('string', sql, start);
  if (first === '"') return quotedToken('name', sql, start);
  const special = syntax.quotedAt(sql, start);
  if (special) return special;

  let end = endOfMatch(WORD, sql, start);
  if (end) return { kind: 'word', value: foldCase(sql.slice(start, end)), start, end };
  end = endOfMatch(syntax.parameter, sql, start);
  if (end) return { kind: 'parameter', value: sql.slice(start, end), start, end };
  end = endOfMatch(NUMBER, sql, start);
  if (end) return { kind: 'number', value: sql.slice(start, end), start, end };
  return { kind: 'symbol', value: first, start, end: start + 1 };
}

/** SQL folds only ASCII letters, so `toLowerCase` alone would make different names equal. */
function foldCase(word: string): string {
  return /^\w*$/.test(word) ? word.toLowerCase() : word.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Reads the token whose opening quote is at `start`. Inside it, a doubled quote stands for one. */
export function quotedToken(kind: TokenKind, sql: string, start: number): Token {
  const quote = sql.charAt(start);
  let close = sql.indexOf(quote, start + 1);
  while (close !== -1 && sql[close + 1] === quote) close = sql.indexOf(quote, close + 2);
  const value = sql.slice(start + 1, close === -1 ? undefined : close).replaceAll(quote + quote, quote);
  return { kind, value, start, end: close === -1 ? sql.length : close + 1 };
}

/** Reads the token that starts with `opening` at `start` and ends with `closing`. Nothing inside it is escaped. */
export function enclosedToken(kind: TokenKind, sql: string, start: number, opening: string, closing: string): Token {
  const close = sql.indexOf(closing, start + opening.length);
  const value = sql.slice(start + opening.length, close === -1 ? undefined : close);
  return { kind, value, start, end: close === -1 ? sql.length : close + closing.length };
}

/** Where the block comment at `start` ends, if one starts there. */
function blockEnd(sql: string, start: number, syntax: Syntax): number | undefined {
  if (!sql.startsWith('/*', start)) return undefined;
  let at = start + 2;
  for (let depth = 1; depth > 0 && at < sql.length;) {
    const step = sql.startsWith('*/', at) ? -1 : Number(syntax.nestsComments && sql.startsWith('/*', at));
    depth += step;
    at += step === 0 ? 1 : 2;
  }
  return at;
}

/** Where a sticky pattern's match ends, if it matches at `at`. */
export function endOfMatch(pattern: RegExp, sql: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(sql) ? pattern.lastIndex : undefined;
}
