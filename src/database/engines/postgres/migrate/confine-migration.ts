import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import type { Connection } from '../../driver.js';
import { isSymbol, isWord, nameOf, outlineOf, tokenize, type Token } from '../../../sql/tokens.js';
import { advisoryKey } from '../advisory-key.js';
import {
  applyEdits,
  findSchema,
  hasEscapedName,
  namesObject,
  pinRelation,
  qualifiersOf,
  repointPublic,
  type SqlEdit,
} from '../isolation/schema-names.js';
import type { Place } from '../connection/connection-setup.js';
import { EXTENSIONS_SCHEMA } from '../isolation/search-path.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';

const HAS_CODE = /^(do|create (or replace )?(function|procedure))\b/;
/** The search path is Rowhouse's to set, and other tenants may still need an extension. */
const NEEDLESS = /^((drop|comment on) extension|(set (local |session )?|reset )search_path|reset all)\b/;
const BEYOND_SCHEMA =
  /^(create|alter|drop) (schema|database|extension|system|role|user|event trigger|publication|subscription)\b|^set (local |session )?schema\b/;
const OWN_PATH = ['', 'public', '$user', 'pg_catalog', 'pg_temp'];
const SCHEMA_COLUMNS = ['table_schema', 'constraint_schema', 'schemaname', 'nspname'];

const refuse = (what: string) =>
  new RowhouseError(
    'BAD_USER_INPUT',
    `The migration ${what}, so it cannot run for a tenant that is one schema of a database.`,
  );

/** A migration's statements as they run in one schema, and the extensions that the database must have first. */
export async function confineMigration(
  statements: readonly string[],
  place: Place & { readonly schema: string },
  db: Pick<Connection, 'query'>,
): Promise<{ preparation: string[]; statements: string[] }> {
  const preparation: string[] = [];
  const confined: string[] = [];
  const qualifiers: string[] = [];
  for (const text of statements) {
    const tokens = tokenize(text, postgresSyntax);
    const outline = outlineOf(tokens);
    const created = /^create (extension|schema) (if not exists )?/.exec(outline);
    const name = created ? nameOf(tokens[created[2] ? 5 : 2]) : undefined;
    if (created?.[1] === 'extension' && name) preparation.push(installExtension(name));
    else if (name === 'public' || NEEDLESS.test(outline) || setsSearchPath(tokens)) continue;
    else if (BEYOND_SCHEMA.test(outline) && !/^alter schema \S+ owner\b/.test(outline)) {
      throw refuse(`has ${outline.split(' ', 2).join(' ').toUpperCase()}`);
    } else confined.push(rewrite(text, place, qualifiers));
  }
  const open = [place.schema, 'public', 'pg_catalog', 'information_schema', ...place.searchPath.open];
  const other = await findSchema(
    db,
    qualifiers.filter((name) => !open.includes(name)),
  );
  if (other !== undefined) throw refuse(`names the schema "${other}"`);
  return { preparation, statements: confined };
}

/** Rewrites a statement, or code inside one, and adds what may be a schema's name to `qualifiers`. */
function rewrite(sql: string, place: Place & { readonly schema: string }, qualifiers: string[]): string {
  const { schema, searchPath } = place;
  const tokens = tokenize(sql, postgresSyntax);
  if (hasEscapedName(tokens)) throw refuse('has a name in U& form');
  for (const name of qualifiersOf(tokens)) qualifiers.push(name);
  const hasCode = HAS_CODE.test(outlineOf(tokens.slice(0, 4)));

  const edits = tokens.flatMap((token, index): SqlEdit[] => {
    const [earlier, previous] = [tokens[index - 2], tokens[index - 1]];
    const isText = token.kind === 'string' || token.kind === 'body';
    if (isWord(earlier, 'search_path') && (isSymbol(previous, '=') || isWord(previous, 'to'))) {
      return [{ start: token.start, end: endOfOwnPath(tokens, index), text: searchPath.full }];
    }
    if (isWord(previous, 'schema') && isWord(earlier, 'on', 'in', 'set', 'alter', 'drop', 'create') && nameOf(token)) {
      if (token.value === 'public') return [{ ...token, text: pg.escapeIdentifier(schema) }];
      if (isWord(earlier, 'create', 'drop')) throw refuse('creates or drops a schema');
      qualifiers.push(token.value);
    }
    if (!isText) return [];
    const pinned = pinRelation(tokens, index, place);
    if (pinned) return [pinned];
    if (token.value === 'public' && isSymbol(previous, '=') && isWord(earlier, ...SCHEMA_COLUMNS)) {
      return [{ ...token, text: pg.escapeLiteral(schema) }];
    }
    const isCode = hasCode && (isWord(previous, 'do', 'as') || isWord(earlier, 'language'));
    const isDynamic =
      isWord(previous, 'execute') || (isWord(earlier, 'format') && isWord(tokens[index - 3], 'execute'));
    if (!isCode && !isDynamic && !namesObject(tokens, index)) return [];
    // What follows the dot may be added as the code runs.
    const open = isDynamic
      ? token.value.replace(/("public"|\bpublic)\.(?=%|$)/g, () => `${pg.escapeIdentifier(schema)}.`)
      : token.value;
    const inner = rewrite(open, place, qualifiers);
    return inner === token.value ? [] : [{ ...token, text: pg.escapeLiteral(inner) }];
  });
  return applyEdits(sql, [...repointPublic(tokens, schema), ...edits]);
}

/** Where a search path ends. It may list only what stands for the app's own schema. */
function endOfOwnPath(tokens: readonly Token[], index: number): number {
  const token = tokens[index];
  if (!token || !OWN_PATH.includes(token.value)) throw refuse('sets a search path');
  return isSymbol(tokens[index + 1], ',') ? endOfOwnPath(tokens, index + 2) : token.end;
}

/** As in the first lines of `pg_dump`'s output. */
function setsSearchPath(tokens: readonly Token[]): boolean {
  const call = tokens.findIndex((token) => isWord(token, 'set_config'));
  return isWord(tokens[0], 'select') && call !== -1 && tokens[call + 2]?.value === 'search_path';
}

/** Tenants that are provisioned at once would race to create it. */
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
