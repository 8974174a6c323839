// Keeps SQL text in one schema of a shared database. It guards against an app's mistakes. It is no sandbox: a function
// that builds SQL as it runs can go wherever the database user may.

import pg from 'pg';
import type { Connection } from '../../driver.js';
import { isSymbol, isWord, nameOf, type Token } from '../../../sql/tokens.js';
import type { Place } from '../connection/connection-setup.js';

const RELATION_LOOKUP = /^(nextval|setval|currval|pg_get_serial_sequence|(to_)?regclass)$/;
const ANY_LOOKUP = new RegExp(`${RELATION_LOOKUP.source}|^(to_)?reg(type|proc|procedure)$`);

export interface SqlEdit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export function applyEdits(sql: string, edits: readonly SqlEdit[]): string {
  const inOrder = [...edits].sort((a, b) => a.start - b.start);
  const parts = inOrder.map(({ start, text }, index) => sql.slice(inOrder[index - 1]?.end, start) + text);
  return parts.join('') + sql.slice(inOrder.at(-1)?.end);
}

/** The names that come before a dot: schemas, tables and aliases. */
export function qualifiersOf(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token, index) => (isSymbol(tokens[index + 1], '.') ? (nameOf(token) ?? []) : []));
}

/**
 * To an app, `public` means its own schema. Prisma quotes its names, and these go to the tenant's. A bare name may be an
 * extension's, such as `public.citext`, so it is left to the search path.
 */
export function repointPublic(tokens: readonly Token[], schema: string): SqlEdit[] {
  return tokens.flatMap((token, index) => {
    const [dot, next] = [tokens[index + 1], tokens[index + 2]];
    if (nameOf(token) !== 'public' || !isSymbol(dot, '.') || isSymbol(tokens[index - 1], '.') || !next) return [];
    if (next.kind === 'name') return [{ start: token.start, end: token.end, text: pg.escapeIdentifier(schema) }];
    if (next.kind === 'word') return [{ start: token.start, end: next.end, text: pg.escapeIdentifier(next.value) }];
    return isSymbol(next, '*') ? [] : [{ start: token.start, end: next.start, text: '' }];
  });
}

/**
 * A string that names a table or sequence, with the tenant's schema added, if the search path leads to another's. No
 * guard would do: looking a name up takes no lock, and a rollback does not undo `setval`.
 */
export function pinRelation(
  tokens: readonly Token[],
  index: number,
  { schema, searchPath }: Place,
): SqlEdit | undefined {
  const [token, next] = [tokens[index], tokens[index + 1]];
  if (!token || !schema || searchPath.full === searchPath.strict) return undefined;
  if (!namesObject(tokens, index, RELATION_LOOKUP) || isSymbol(next, '|')) return undefined;
  const name = /^(?:public\.|"public"\.)?(?!"?pg_)("[^"]+"|[a-z_][\w$]*)$/i.exec(token.value)?.[1];
  return name ? { ...token, text: pg.escapeLiteral(`${pg.escapeIdentifier(schema)}.${name}`) } : undefined;
}

/** Whether the token is a string that PostgreSQL looks up as the name of a table, sequence or type. */
export function namesObject(tokens: readonly Token[], index: number, lookup = ANY_LOOKUP): boolean {
  const kind = tokens[index]?.kind;
  if (kind !== 'string' && kind !== 'body') return false;
  const isLookup = (at: number) => lookup.test(nameOf(tokens[at]) ?? '');
  const cast = isSymbol(tokens[index + 1], ':') ? index + 3 : isWord(tokens[index + 1], 'as') ? index + 2 : -1;
  return isLookup(cast) || isLookup(isSymbol(tokens[index - 1], '(') ? index - 2 : index - 1);
}

/** `U&"…"` can spell any name in escapes. */
export function hasEscapedName(tokens: readonly Token[]): boolean {
  return tokens.some(
    (token, index) => token.kind === 'name' && isSymbol(tokens[index - 1], '&') && isWord(tokens[index - 2], 'u'),
  );
}

/** The first qualifier that is a schema. Only the database can tell one from a table or an alias. */
export async function findSchema(db: Pick<Connection, 'query'>, names: readonly string[]): Promise<string | undefined> {
  if (names.length === 0) return undefined;
  const { rows } = await db.query(
    `SELECT name FROM pg_catalog.json_array_elements_text($1) name
     WHERE EXISTS (SELECT FROM pg_catalog.pg_namespace WHERE nspname = name::name) LIMIT 1`,
    [JSON.stringify([...new Set(names)])],
  );
  return rows[0]?.name as string | undefined;
}
