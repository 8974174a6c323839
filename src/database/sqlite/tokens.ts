const SKIPPED = String.raw`--[^\n]*|/\*[^]*?(?:\*/|$)`;
const QUOTED = String.raw`'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|\`[^\`]*(?:\`\`[^\`]*)*\`|\[[^\]]*\]`;
const TOKEN = new RegExp(String.raw`(${SKIPPED})|${QUOTED}|\?\d*|[\w$\u0080-\uffff]+|\S`, 'g');

/** Replaces each token but comments. A string or a quoted name is one token, with its quotes. */
export function replaceTokens(sql: string, replace: (token: string) => string): string {
  return sql.replace(TOKEN, (token, comment?: string) => (comment === undefined ? replace(token) : token));
}

/** The first `count` tokens, in capitals. */
export function firstWords(sql: string, count: number): string[] {
  const words: string[] = [];
  for (const [token, comment] of sql.matchAll(TOKEN)) {
    if (comment === undefined && words.push(token.toUpperCase()) === count) break;
  }
  return words;
}

/** A script's statements, without their semicolons and leading comments. A trigger's body ends at `; END`. */
export function splitScript(script: string): string[] {
  const statements: string[] = [];
  let words: string[] = [];
  let [start, end] = [0, 0];
  for (const { 0: token, 1: comment, index } of script.matchAll(TOKEN)) {
    if (comment !== undefined) continue;
    if (token === ';' && !inTrigger(words)) {
      if (words.length > 0) statements.push(script.slice(start, end));
      words = [];
      continue;
    }
    if (words.length === 0) start = index;
    words.push(token);
    end = index + token.length;
  }
  return words.length > 0 ? [...statements, script.slice(start, end)] : statements;
}

function inTrigger(words: readonly string[]): boolean {
  return (
    /^CREATE (TEMP |TEMPORARY )?TRIGGER\b/i.test(words.slice(0, 3).join(' ')) &&
    words.slice(-2).join('').toUpperCase() !== ';END'
  );
}

/** The name of the pragma that a statement is, in small letters, and what follows the name. */
export function pragmaOf(sql: string): { name: string; rest: string[] } | undefined {
  const [first, ...words] = firstWords(sql, 7).map((word) => word.replace(/^["'`[](.*).$/s, '$1'));
  if (first !== 'PRAGMA') return undefined;
  const [name = '', ...rest] = words[1] === '.' ? words.slice(2) : words;
  return { name: name.toLowerCase(), rest: rest.filter((word) => word !== ';') };
}
