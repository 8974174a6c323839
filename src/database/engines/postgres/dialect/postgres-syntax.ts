import {
  enclosedToken,
  endOfMatch,
  isSymbol,
  isWord,
  identifierOf,
  tokenize,
  type Syntax,
  type Token,
} from '../../../sql/tokens.js';

const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
/** PostgreSQL joins strings that have only a line break between them. After `E'…'`, the next one takes escapes too. */
const CONTINUATION = /[ \t\f\v]*(?:--[^\n\r]*)?[\n\r](?:[ \t\n\r\f\v]|--[^\n\r]*[\n\r])*'/y;
/** Keywords that a parenthesis may follow, and the commonest functions that write nothing. */
const WRITES_NOTHING = new Set(
  `select distinct from join lateral on using where and or not in exists any all as by having over filter group values
   union except intersect case when then else array row cast count sum min max avg coalesce nullif greatest least lower
   upper length round abs now extract date_trunc unnest row_number rank array_agg string_agg json_agg`.split(/\s+/),
);

/** Where PostgreSQL's lexer differs from standard SQL. */
export const postgresSyntax: Syntax = {
  lineComment: /--[^\n\r]*/y,
  nestsComments: true,
  parameter: /\$\d+/y,

  /** A string may also be written `E'…'`, or between dollar tags such as `$body$`. */
  quotedAt(sql, start) {
    const first = sql[start];
    if ((first === 'E' || first === 'e') && sql[start + 1] === "'") return escapedString(sql, start);
    const tagEnd = first === '$' ? endOfMatch(DOLLAR_TAG, sql, start) : undefined;
    if (tagEnd === undefined) return undefined;
    const tag = sql.slice(start, tagEnd);
    return enclosedToken('body', sql, start, tag, tag);
  },

  /**
   * Semicolons also stand in a rule's actions, inside parentheses, and in a function between `BEGIN ATOMIC` and `END`.
   */
  statementEnd(tokens, from) {
    let depth = 0;
    let atomic = false;
    for (let at = from; at < tokens.length; at++) {
      const [previous, token] = [tokens[at - 1], tokens[at]];
      if (isSymbol(token, '(')) depth += 1;
      else if (isSymbol(token, ')')) depth -= 1;
      else if (isWord(token, 'atomic') && isWord(previous, 'begin')) atomic = isWord(tokens[from], 'create');
      else if (isWord(token, 'end') && (isSymbol(previous, ';') || isWord(previous, 'atomic'))) atomic = false;
      else if (isSymbol(token, ';') && depth <= 0 && !atomic) return at;
    }
    return tokens.length;
  },
};

/**
 * Whether a statement calls a function that is not known to be harmless. It may be one of the app's, which can write.
 */
export function callsUnknownFunction(sql: string): boolean {
  return tokenize(sql, postgresSyntax).some((token, index, tokens) => {
    const name = isSymbol(tokens[index + 1], '(') ? identifierOf(token) : undefined;
    return name !== undefined && !WRITES_NOTHING.has(name);
  });
}

/** `E'…'`, in which a backslash escapes a quote. Its value keeps the escapes. */
function escapedString(sql: string, start: number): Token {
  let at = start + 2;
  while (at < sql.length) {
    if (sql[at] === '\\' || sql.startsWith("''", at)) at += 2;
    else if (sql[at] !== "'") at += 1;
    else {
      const resumed = endOfMatch(CONTINUATION, sql, at + 1);
      if (resumed === undefined) break;
      at = resumed;
    }
  }
  return { kind: 'string', value: sql.slice(start + 2, at), start, end: Math.min(at + 1, sql.length) };
}
