import { enclosedToken, isSymbol, isWord, outlineOf, quotedToken, type Syntax } from '../../../sql/tokens.js';

const CREATES_TRIGGER = /^(explain (query plan )?)?create (temp |temporary )?trigger\b/;

/** Where SQLite's lexer differs from standard SQL. */
export const sqliteSyntax: Syntax = {
  lineComment: /--[^\n]*/y,
  nestsComments: false,
  parameter: /\?\d*|[$:@]\w+/y,

  /** A name may also stand in backticks or in square brackets. */
  quotedAt(sql, start) {
    if (sql[start] === '`') return quotedToken('name', sql, start);
    return sql[start] === '[' ? enclosedToken('name', sql, start, '[', ']') : undefined;
  },

  /** A trigger's body holds semicolons. As in `sqlite3_complete`, a trigger ends only at `; END ;`. */
  statementEnd(tokens, from) {
    const trigger = CREATES_TRIGGER.test(outlineOf(tokens.slice(from, from + 6)));
    for (let at = from; at < tokens.length; at++) {
      if (!isSymbol(tokens[at], ';')) continue;
      if (!trigger || (isWord(tokens[at - 1], 'end') && isSymbol(tokens[at - 2], ';'))) return at;
    }
    return tokens.length;
  },
};
