import type { Provider } from '../../project/model.js';

/** A `name` is a quoted identifier, and a `body` is a dollar-quoted string. */
export type TokenKind = 'word' | 'name' | 'string' | 'body' | 'parameter' | 'number' | 'symbol';

export interface Token {
  readonly kind: TokenKind;
  /** A word in lower case, what is between the quotes of a name, string or body, or else the text itself. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const SPACE = /[ \t\n\r\f\v]+/y;
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy;
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
/** PostgreSQL joins strings that only a line break divides, and the later ones keep the first one's escapes. */
const CONTINUATION = /[ \t\f\v]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;
const LINE_COMMENT = { postgresql: /--[^\n\r]*/y, sqlite: /--[^\n]*/y };
const PARAMETER = { postgresql: /\$\d+/y, sqlite: /\?\d*|[$:@]\w+/y };

/** Reads SQL as the engine's own lexer does, without its comments. An unclosed quote or comment runs to the end. */
export function tokenize(sql: string, provider: Provider): Token[] {
  const tokens: Token[] = [];
  for (let at = sql.startsWith('\ufeff') ? 1 : 0; at < sql.length;) {
    const skipped = endOf(SPACE, sql, at) ?? endOf(LINE_COMMENT[provider], sql, at) ?? blockEnd(sql, at, provider);
    const token = skipped === undefined ? tokenAt(sql, at, provider) : undefined;
    if (token) tokens.push(token);
    at = token?.end ?? skipped ?? sql.length;
  }
  return tokens;
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.value);
}

export function isSymbol(token: Token | undefined, symbol: string): boolean {
  return token?.kind === 'symbol' && token.value === symbol;
}

/** What a word or a quoted identifier names. */
export function nameOf(token: Token | undefined): string | undefined {
  return token?.kind === 'word' || token?.kind === 'name' ? token.value : undefined;
}

/** Tokens as text for a pattern to match: words and symbols as they are, `"` for a name, `'` for any string. */
export function outlineOf(tokens: readonly Token[]): string {
  const marks: Partial<Record<TokenKind, string>> = { name: '"', string: "'", body: "'" };
  return tokens.map(({ kind, value }) => marks[kind] ?? value).join(' ');
}

function tokenAt(sql: string, start: number, provider: Provider): Token {
  const first = sql.charAt(start);
  if (first === "'") return quoted('string', sql, start);
  if (first === '"') return quoted('name', sql, start);
  const special = provider === 'sqlite' ? sqliteQuoteAt(sql, start) : postgresQuoteAt(sql, start);
  if (special) return special;

  let end = endOf(WORD, sql, start);
  if (end) return { kind: 'word', value: foldCase(sql.slice(start, end)), start, end };
  end = endOf(PARAMETER[provider], sql, start);
  if (end) return { kind: 'parameter', value: sql.slice(start, end), start, end };
  end = endOf(NUMBER, sql, start);
  if (end) return { kind: 'number', value: sql.slice(start, end), start, end };
  return { kind: 'symbol', value: first, start, end: start + 1 };
}

/** Both engines fold only ASCII letters. */
function foldCase(word: string): string {
  return /^\w*$/.test(word) ? word.toLowerCase() : word.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function sqliteQuoteAt(sql: string, start: number): Token | undefined {
  if (sql[start] === '`') return quoted('name', sql, start);
  return sql[start] === '[' ? enclosed('name', sql, start, '[', ']') : undefined;
}

function postgresQuoteAt(sql: string, start: number): Token | undefined {
  const first = sql[start];
  if ((first === 'E' || first === 'e') && sql[start + 1] === "'") return escapedString(sql, start);
  const tagEnd = first === '$' ? endOf(DOLLAR_TAG, sql, start) : undefined;
  if (tagEnd === undefined) return undefined;
  const tag = sql.slice(start, tagEnd);
  return enclosed('body', sql, start, tag, tag);
}

/** Text in quotes, where a doubled quote stands for one. */
function quoted(kind: TokenKind, sql: string, start: number): Token {
  const quote = sql.charAt(start);
  let close = sql.indexOf(quote, start + 1);
  while (close !== -1 && sql[close + 1] === quote) close = sql.indexOf(quote, close + 2);
  const value = sql.slice(start + 1, close === -1 ? undefined : close).replaceAll(quote + quote, quote);
  return { kind, value, start, end: close === -1 ? sql.length : close + 1 };
}

function enclosed(kind: TokenKind, sql: string, start: number, opening: string, closing: string): Token {
  const close = sql.indexOf(closing, start + opening.length);
  const value = sql.slice(start + opening.length, close === -1 ? undefined : close);
  return { kind, value, start, end: close === -1 ? sql.length : close + closing.length };
}

/** `E'…'`, in which a backslash escapes a quote. Its value keeps the escapes. */
function escapedString(sql: string, start: number): Token {
  let at = start + 2;
  while (at < sql.length) {
    if (sql[at] === '\\' || sql.startsWith("''", at)) at += 2;
    else if (sql[at] !== "'") at += 1;
    else {
      const resumed = endOf(CONTINUATION, sql, at + 1);
      if (resumed === undefined) break;
      at = resumed;
    }
  }
  return { kind: 'string', value: sql.slice(start + 2, at), start, end: Math.min(at + 1, sql.length) };
}

/** Block comments nest on PostgreSQL, and not on SQLite. */
function blockEnd(sql: string, start: number, provider: Provider): number | undefined {
  if (!sql.startsWith('/*', start)) return undefined;
  let at = start + 2;
  for (let depth = 1; depth > 0 && at < sql.length;) {
    const step = sql.startsWith('*/', at) ? -1 : Number(provider === 'postgresql' && sql.startsWith('/*', at));
    depth += step;
    at += step === 0 ? 1 : 2;
  }
  return at;
}

function endOf(pattern: RegExp, sql: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(sql) ? pattern.lastIndex : undefined;
}
