// Finds and rewrites the schema names in an app's SQL, so that its raw queries and migrations stay in the schema of one
// tenant. This guards against an app's mistakes. It is no sandbox: a function that builds SQL as it runs can go
// wherever the database user may.

import pg from 'pg';
import { isSymbol, isWord, identifierOf, type Token } from '../../../sql/tokens.js';
import type { Connection } from '../../driver.js';
import type { ConnectionSetup } from '../connection/connection-setup.js';

/** The functions and casts that take a table's or sequence's name as a string, as in `nextval('"Order_id_seq"')`. */
const RELATION_LOOKUP = /^(nextval|setval|currval|pg_get_serial_sequence|(to_)?regclass)$/;
/** The same, and those that take the name of a type or function. */
const ANY_LOOKUP = new RegExp(`${RELATION_LOOKUP.source}|^(to_)?reg(type|proc|procedure)$`);

/** Replaces the characters from `start` up to `end` with `text`. */
export interface SqlEdit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Applies edits, which may come in any order but must not overlap. */
export function applyEdits(sql: string, edits: readonly SqlEdit[]): string {
  const inOrder = [...edits].sort((a, b) => a.start - b.start);
  const parts = inOrder.map(({ start, text }, index) => sql.slice(inOrder[index - 1]?.end, start) + text);
  return parts.join('') + sql.slice(inOrder.at(-1)?.end);
}

/** The names that come before a dot. Each is a schema, a table or an alias. */
export function qualifiersOf(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token, index) => (isSymbol(tokens[index + 1], '.') ? (identifierOf(token) ?? []) : []));
}

/**
 * Edits that take `public.` out of SQL, since an app that writes it means its own schema. Prisma quotes the names of an
 * app's objects, so `public."Order"` becomes `"tenant"."Order"`. An unquoted name may be an extension's, so
 * `public.citext` loses its schema, and the search path finds it.
 */
export function repointPublic(tokens: readonly Token[], schema: string): SqlEdit[] {
  return tokens.flatMap((token, index) => {
    const [dot, next] = [tokens[index + 1], tokens[index + 2]];
    if (identifierOf(token) !== 'public' || !isSymbol(dot, '.') || isSymbol(tokens[index - 1], '.') || !next) return [];
    if (next.kind === 'name') return [{ start: token.start, end: token.end, text: pg.escapeIdentifier(schema) }];
    if (next.kind === 'word') return [{ start: token.start, end: next.end, text: pg.escapeIdentifier(next.value) }];
    return isSymbol(next, '*') ? [] : [{ start: token.start, end: next.start, text: '' }];
  });
}

/**
 * An edit that adds the tenant's schema to the token at `index`, if it is a string that names a table or sequence and
 * the search path leads to someone else's tables. The table guard is not enough here: looking a name up takes no lock
 * for it to see, and the rollback that it causes does not undo `setval`.
 */
export function qualifyRelationString(
  tokens: readonly Token[],
  index: number,
  { schema, searchPath }: ConnectionSetup,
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
  const isLookup = (at: number) => lookup.test(identifierOf(tokens[at]) ?? '');
  const cast = isSymbol(tokens[index + 1], ':') ? index + 3 : isWord(tokens[index + 1], 'as') ? index + 2 : -1;
  return isLookup(cast) || isLookup(isSymbol(tokens[index - 1], '(') ? index - 2 : index - 1);
}

/** Whether there is a name in the form `U&"…"`, whose escapes could hide any schema's name from these checks. */
export function hasEscapedName(tokens: readonly Token[]): boolean {
  return tokens.some(
    (token, index) => token.kind === 'name' && isSymbol(tokens[index - 1], '&') && isWord(tokens[index - 2], 'u'),
  );
}

/** One of `names` that is a schema, if any is. In `a.b`, only the database can tell a schema from a table or alias. */
export async function findSchema(db: Pick<Connection, 'query'>, names: readonly string[]): Promise<string | undefined> {
  if (names.length === 0) return undefined;
  const { rows } = await db.query(
    `SELECT name FROM pg_catalog.json_array_elements_text($1) name
     WHERE EXISTS (SELECT FROM pg_catalog.pg_namespace WHERE nspname = name::name) LIMIT 1`,
    [JSON.stringify([...new Set(names)])],
  );
  return rows[0]?.name as string | undefined;
}
