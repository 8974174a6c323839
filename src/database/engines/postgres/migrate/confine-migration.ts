import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import { isSymbol, isWord, identifierOf, outlineOf, tokenize, type Token } from '../../../sql/tokens.js';
import type { Connection } from '../../driver.js';
import { advisoryKey } from '../advisory-key.js';
import type { ConnectionSetup } from '../connection/connection-setup.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import {
  applyEdits,
  findSchema,
  hasEscapedName,
  namesObject,
  qualifyRelationString,
  qualifiersOf,
  repointPublic,
  type SqlEdit,
} from '../isolation/schema-names.js';
import { EXTENSIONS_SCHEMA } from '../isolation/search-path.js';

/** Statements whose string is code, which needs the same rewriting as the SQL around it. */
const HAS_CODE = /^(do|create (or replace )?(function|procedure))\b/;
/** Statements that are left out: Rowhouse sets the search path, and an extension belongs to all the tenants. */
const SKIPPED = /^((drop|comment on) extension|(set (local |session )?|reset )search_path|reset all)\b/;
/** Statements that are refused, because they change what the database's other tenants use too. */
const BEYOND_SCHEMA =
  /^(create|alter|drop) (schema|database|extension|system|role|user|event trigger|publication|subscription)\b|^set (local |session )?schema\b/;
/** The entries of a search path that lead to nothing but the app's own schema and PostgreSQL's. */
const OWN_PATH = ['', 'public', '$user', 'pg_catalog', 'pg_temp'];
/** The columns of system tables that hold a schema's name, as in `WHERE table_schema = 'public'`. */
const SCHEMA_COLUMNS = ['table_schema', 'constraint_schema', 'schemaname', 'nspname'];

const refuse = (what: string) =>
  new RowhouseError(
    'BAD_USER_INPUT',
    `The migration ${what}, so it cannot run for a tenant that is one schema of a database.`,
  );

/**
 * Rewrites a migration that was written for a whole database, so that it changes only one tenant's schema, or refuses
 * it if it cannot. Each CREATE EXTENSION moves to `preparation`, which installs the extension once for the whole
 * database and is committed before the rest.
 */
export async function confineMigration(
  statements: readonly string[],
  setup: ConnectionSetup & { readonly schema: string },
  db: Pick<Connection, 'query'>,
): Promise<{ preparation: string[]; statements: string[] }> {
  const preparation: string[] = [];
  const confined: string[] = [];
  const qualifiers: string[] = [];
  for (const text of statements) {
    const tokens = tokenize(text, postgresSyntax);
    const outline = outlineOf(tokens);
    const created = /^create (extension|schema) (if not exists )?/.exec(outline);
    const name = created ? identifierOf(tokens[created[2] ? 5 : 2]) : undefined;
    if (created?.[1] === 'extension' && name) preparation.push(installExtension(name));
    else if (name === 'public' || SKIPPED.test(outline) || setsSearchPath(tokens)) continue;
    else if (BEYOND_SCHEMA.test(outline) && !/^alter schema \S+ owner\b/.test(outline)) {
      throw refuse(`has ${outline.split(' ', 2).join(' ').toUpperCase()}`);
    } else confined.push(rewrite(text, setup, qualifiers));
  }
  const allowed = [setup.schema, 'public', 'pg_catalog', 'information_schema', ...setup.searchPath.nameable];
  const other = await findSchema(
    db,
    qualifiers.filter((name) => !allowed.includes(name)),
  );
  if (other !== undefined) throw refuse(`names the schema "${other}"`);
  return { preparation, statements: confined };
}

/**
 * Points every mention of `public` in a statement at the tenant's schema, and calls itself for the code and names
 * inside strings. It adds each name that may be a schema's to `qualifiers`, for the caller to check against the
 * database.
 */
function rewrite(sql: string, setup: ConnectionSetup & { readonly schema: string }, qualifiers: string[]): string {
  const { schema, searchPath } = setup;
  const tokens = tokenize(sql, postgresSyntax);
  if (hasEscapedName(tokens)) throw refuse('has a name in U& form');
  for (const name of qualifiersOf(tokens)) qualifiers.push(name);
  const hasCode = HAS_CODE.test(outlineOf(tokens.slice(0, 4)));

  const edits = tokens.flatMap((token, index): SqlEdit[] => {
    const [earlier, previous] = [tokens[index - 2], tokens[index - 1]];
    const isText = token.kind === 'string' || token.kind === 'body';
    // A function's own path, as in `CREATE FUNCTION … SET search_path = public`.
    if (isWord(earlier, 'search_path') && (isSymbol(previous, '=') || isWord(previous, 'to'))) {
      return [{ start: token.start, end: endOfOwnPath(tokens, index), text: searchPath.full }];
    }
    // A schema's name by itself, as in `GRANT … ON SCHEMA public`.
    if (
      isWord(previous, 'schema') &&
      isWord(earlier, 'on', 'in', 'set', 'alter', 'drop', 'create') &&
      identifierOf(token)
    ) {
      if (token.value === 'public') return [{ ...token, text: pg.escapeIdentifier(schema) }];
      if (isWord(earlier, 'create', 'drop')) throw refuse('creates or drops a schema');
      qualifiers.push(token.value);
    }
    if (!isText) return [];
    const qualified = qualifyRelationString(tokens, index, setup);
    if (qualified) return [qualified];
    if (token.value === 'public' && isSymbol(previous, '=') && isWord(earlier, ...SCHEMA_COLUMNS)) {
      return [{ ...token, text: pg.escapeLiteral(schema) }];
    }
    const isCode = hasCode && (isWord(previous, 'do', 'as') || isWord(earlier, 'language'));
    const isDynamic =
      isWord(previous, 'execute') || (isWord(earlier, 'format') && isWord(tokens[index - 3], 'execute'));
    if (!isCode && !isDynamic && !namesObject(tokens, index)) return [];
    // In `EXECUTE 'DROP TABLE public.' || name` or `format('public.%I', name)`, no name follows the dot until it runs.
    const code = isDynamic
      ? token.value.replace(/("public"|\bpublic)\.(?=%|$)/g, () => `${pg.escapeIdentifier(schema)}.`)
      : token.value;
    const inner = rewrite(code, setup, qualifiers);
    return inner === token.value ? [] : [{ ...token, text: pg.escapeLiteral(inner) }];
  });
  return applyEdits(sql, [...repointPublic(tokens, schema), ...edits]);
}

/** The offset at which the list of schemas that starts at `index` ends. A list with any other schema is refused. */
function endOfOwnPath(tokens: readonly Token[], index: number): number {
  const token = tokens[index];
  if (!token || !OWN_PATH.includes(token.value)) throw refuse('sets a search path');
  return isSymbol(tokens[index + 1], ',') ? endOfOwnPath(tokens, index + 2) : token.end;
}

/** Whether it is `SELECT set_config('search_path', …)`, which a migration made from `pg_dump`'s output starts with. */
function setsSearchPath(tokens: readonly Token[]): boolean {
  const call = tokens.findIndex((token) => isWord(token, 'set_config'));
  return isWord(tokens[0], 'select') && call !== -1 && tokens[call + 2]?.value === 'search_path';
}

/**
 * SQL that installs an extension unless the database has it. Without the lock, two tenants that migrate at once could
 * both find it missing and both create it, and the second would fail.
 */
function installExtension(name: string): string {
  const code = `BEGIN
    PERFORM pg_advisory_xact_lock(${advisoryKey(undefined, 'extensions')});
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = ${pg.escapeLiteral(name)}) THEN
      IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = '${EXTENSIONS_SCHEMA}') THEN
        CREATE SCHEMA ${EXTENSIONS_SCHEMA};
        GRANT USAGE ON SCHEMA ${EXTENSIONS_SCHEMA} TO PUBLIC;
      END IF;
      CREATE EXTENSION ${pg.escapeIdentifier(name)} SCHEMA ${EXTENSIONS_SCHEMA} CASCADE;
    END IF;
  END`;
  return `DO ${pg.escapeLiteral(code)}`;
}
