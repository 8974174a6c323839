import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import { parseStatements } from '../../../sql/statements.js';
import { isSymbol, isWord, identifierOf, outlineOf, tokenize, type Token } from '../../../sql/tokens.js';
import type { Connection } from '../../driver.js';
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
} from './schema-names.js';

// The patterns for whole statements are tried on an outline (see `outlineOf`): the tokens in lower case with spaces
// between them, `"` in place of a quoted name and `'` in place of a string.

const ENDS_TRANSACTION = /^(begin|start|commit|end|rollback|abort|savepoint|release|prepare transaction)\b/;
/** The kinds of statement that leave nothing behind in the session. Any other is assumed to change it. */
const LEAVES_SESSION_ALONE = new RegExp(
  '^(\\( )*(select|with|values|table|insert|update|delete|merge|truncate|explain|lock|show|notify|call|refresh|' +
    'set (constraints|transaction)|set local (?!search_path|schema|role|session|standard_conforming|")|' +
    '(create|alter|drop) (or replace |unique |unlogged |materialized )?(table|index|view|sequence|type|trigger))\\b',
);
/** Even those change the session if they make a temporary table, or call one of these functions. */
const KEEPS_STATE = /\b(into|create) (global |local )?temp(orary)?\b|\bpg_temp\b/;
const SESSION_FUNCTION = /^(set_config|pg_(try_)?advisory_(un)?lock(_shared|_all)?|setseed)$/;
/** Functions that run SQL given as text, or reach what belongs to the whole database or to the socket's last tenant. */
const REACHING_FUNCTION = /^(pg_|lo_|dblink|crosstab|connectby$|ts_stat$|ts_rewrite$|lastval$)|_to_xml/;
/** The `pg_` functions that are allowed all the same. */
const HARMLESS_FUNCTION =
  /^pg_(sleep\w*|typeof|column_size|size_pretty|backend_pid|notify|get_serial_sequence|(try_)?advisory_xact_lock\w*|current_xact_id\w*)$/;
const SYSTEM_TABLE = `SELECT relname::text AS name FROM pg_catalog.pg_class WHERE relnamespace = 'pg_catalog'::regnamespace
  AND relname = ANY (ARRAY(SELECT pg_catalog.json_array_elements_text($1))::name[]) LIMIT 1`;

const refuse = (reason: string) => new RowhouseError('FORBIDDEN', `The raw statement was refused: ${reason}.`);

/**
 * Checks the SQL of an app's `$queryRaw` or `$executeRaw`, and throws FORBIDDEN if it may not run. Otherwise it returns
 * the text to run, and whether the session must be reset before the socket is used again.
 *
 * It must be one statement, and cannot begin or end a transaction. With a whole database it may change the session,
 * unless PgBouncer would pass that session on to another client. A tenant that is a schema shares its sockets, so there
 * it may neither change the session nor name anything outside the schema, and `public` is rewritten to mean the schema.
 */
export async function admitPostgresSql(
  sql: string,
  setup: ConnectionSetup,
  db: Pick<Connection, 'query'>,
): Promise<{ text: string; changesSession: boolean }> {
  const [statement, another] = parseStatements(sql, postgresSyntax);
  if (another) throw refuse('it holds more than one statement');
  if (!statement) return { text: sql, changesSession: false };
  const { tokens } = statement;
  const outline = outlineOf(tokens);
  if (ENDS_TRANSACTION.test(outline)) throw refuse('Rowhouse begins and ends transactions. Use $transaction');

  const calls = callsOf(tokens);
  const keepsState = KEEPS_STATE.test(outline) || calls.some((name) => SESSION_FUNCTION.test(name));
  const changesSession = keepsState || !LEAVES_SESSION_ALONE.test(outline);
  const { schema, pooled } = setup;
  if (schema === undefined) {
    if (
      pooled &&
      (keepsState || /^(set(?! local| constraints| transaction)|reset|prepare|declare|listen)\b/.test(outline))
    ) {
      throw refuse('behind PgBouncer, a statement cannot change the session');
    }
    return { text: sql, changesSession: changesSession && !pooled };
  }

  if (changesSession)
    throw refuse("the tenant shares its connections, and this could change the session or leave the tenant's schema");
  const escape = await findEscape(tokens, calls, setup, db);
  if (escape) throw refuse(`${escape} is outside the tenant's schema`);
  const strings = tokens.flatMap((token, index) => {
    const qualified = qualifyRelationString(tokens, index, setup);
    if (qualified) return [qualified];
    const edits = namesObject(tokens, index) ? repointPublic(tokenize(token.value, postgresSyntax), schema) : [];
    return edits.length > 0 ? [{ ...token, text: pg.escapeLiteral(applyEdits(token.value, edits)) }] : [];
  });
  // An app's procedure can change the session in any way, so a CALL resets the session, except behind PgBouncer.
  // A function can too, but causes no reset: only `clearSessionCommands` cleans up, as the next transaction starts.
  return {
    text: applyEdits(sql, [...repointPublic(tokens, schema), ...strings]),
    changesSession: !pooled && isWord(tokens[0], 'call'),
  };
}

/** Describes something in the statement that reaches outside the tenant's schema, if anything does. */
async function findEscape(
  tokens: readonly Token[],
  calls: readonly string[],
  { schema, searchPath }: ConnectionSetup,
  db: Pick<Connection, 'query'>,
): Promise<string | undefined> {
  if (hasEscapedName(tokens)) return 'a name in U& form';
  if (/^alter .*\bset schema\b/.test(outlineOf(tokens))) return 'SET SCHEMA';
  const call = calls.find((name) => REACHING_FUNCTION.test(name) && !HARMLESS_FUNCTION.test(name));
  if (call) return `the function ${call}`;

  const inStrings = tokens.flatMap((token, index) =>
    namesObject(tokens, index) ? tokenize(token.value, postgresSyntax) : [],
  );
  const allowed = [schema, 'public', 'pg_catalog', ...searchPath.nameable];
  const qualifiers = [...qualifiersOf(tokens), ...qualifiersOf(inStrings)].filter((name) => !allowed.includes(name));
  if (qualifiers.includes('pg_temp') || (await findSchema(db, qualifiers))) return 'a schema that it names';

  // System tables such as `pg_stats` and `pg_stat_activity` show other tenants' values and statements.
  const system = tokens
    .map(identifierOf)
    .filter((name) => name?.startsWith('pg_') && name !== 'pg_catalog' && !HARMLESS_FUNCTION.test(name));
  if (system.some((name) => name?.startsWith('pg_stat_statements'))) return 'pg_stat_statements';
  const found = system.length > 0 ? (await db.query(SYSTEM_TABLE, [JSON.stringify(system)])).rows[0] : undefined;
  return found && `the system table ${String(found.name)}`;
}

/**
 * The names of the functions that a statement calls. A call such as `set_config('app.name', …, true)` is left out,
 * since it sets only a custom setting, and only until the transaction ends.
 */
function callsOf(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token, index) => {
    const name = isSymbol(tokens[index + 1], '(') ? identifierOf(token) : undefined;
    if (name !== 'set_config') return name ?? [];
    const custom = tokens[index + 2]?.kind === 'string' && tokens[index + 2]?.value.includes('.');
    const local = /^\( ' , \S+ (: : \w+ )?, true \)/.test(outlineOf(tokens.slice(index + 1, index + 11)));
    return custom && local ? [] : name;
  });
}
