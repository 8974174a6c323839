import type { Provider } from '../../project/model.js';
import { isSymbol, isWord, nameOf, outlineOf, tokenize, type Token } from './tokens.js';

/** One statement of a script, with no semicolon and no comment before or after. */
export interface ParsedStatement {
  readonly text: string;
  /** Their offsets are into the script. */
  readonly tokens: readonly Token[];
}

const SQLITE_TRIGGER = /^(explain (query plan )?)?create (temp |temporary )?trigger\b/;
const MAY_WRITE = /;|\b(insert|update|delete|merge|into|share|nextval|setval)\b/i;
/** Keywords that a parenthesis may follow, and the commonest functions that write nothing. */
const WRITES_NOTHING = new Set(
  `select distinct from join lateral on using where and or not in exists any all as by having over filter group values
   union except intersect case when then else array row cast count sum min max avg coalesce nullif greatest least lower
   upper length round abs now extract date_trunc unnest row_number rank array_agg string_agg json_agg`.split(/\s+/),
);

/** A script's statements. A semicolon in a string, a comment or the body of a trigger or function ends none. */
export function splitStatements(script: string, provider: Provider): string[] {
  return parseStatements(script, provider).map(({ text }) => text);
}

export function parseStatements(script: string, provider: Provider): ParsedStatement[] {
  const all = tokenize(script, provider);
  const statements: ParsedStatement[] = [];
  for (let from = 0; from < all.length;) {
    const to = provider === 'sqlite' ? sqliteEnd(all, from) : postgresEnd(all, from);
    const tokens = all.slice(from, to);
    if (tokens.length > 0) statements.push({ text: script.slice(tokens[0]?.start, tokens.at(-1)?.end), tokens });
    from = to + 1;
  }
  return statements;
}

/**
 * Whether the text is one statement that neither writes nor locks rows. It cannot see into a function that the
 * statement calls. With no provider, both engines must read it so.
 */
export function isRead(sql: string, provider?: Provider): boolean {
  if (/^\s*select\b/i.test(sql) && !MAY_WRITE.test(sql)) return true;
  if (provider === undefined) return isRead(sql, 'postgresql') && isRead(sql, 'sqlite');
  const [statement, another] = parseStatements(sql, provider);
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

/** Whether a PostgreSQL statement may call one of the app's functions, which can write. */
export function callsFunction(sql: string): boolean {
  return tokenize(sql, 'postgresql').some((token, index, tokens) => {
    const name = isSymbol(tokens[index + 1], '(') ? nameOf(token) : undefined;
    return name !== undefined && !WRITES_NOTHING.has(name);
  });
}

/** As in `sqlite3_complete`, a trigger ends only at `; END ;`. */
function sqliteEnd(tokens: readonly Token[], from: number): number {
  const trigger = SQLITE_TRIGGER.test(outlineOf(tokens.slice(from, from + 6)));
  for (let at = from; at < tokens.length; at++) {
    if (!isSymbol(tokens[at], ';')) continue;
    if (!trigger || (isWord(tokens[at - 1], 'end') && isSymbol(tokens[at - 2], ';'))) return at;
  }
  return tokens.length;
}

/** A rule's actions are in parentheses, and a function's may be between `BEGIN ATOMIC` and `END`. */
function postgresEnd(tokens: readonly Token[], from: number): number {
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
}
