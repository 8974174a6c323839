// A maintenance connection has the strict search path, but a migration may use any extension, and so needs the full
// one. The top of `../isolation/search-path.ts` explains the two paths and the table guard.

import { outlineOf, tokenize } from '../../../sql/tokens.js';
import type { ConnectionSetup } from '../connection/connection-setup.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import { EXTENSIONS_IN_WHOLE_DATABASE } from '../isolation/extension-schemas.js';
import { TableGuard } from '../isolation/table-guard.js';

const PLACES_EXTENSION = /^(create|alter) extension\b/;
/**
 * Statements that go back to the strict path. On the full path, `DROP … IF EXISTS` of something that the tenant lacks
 * would find another schema's object where it should do nothing, and the others take no lock that the guard could see.
 * A statement with arguments, such as `DROP FUNCTION f(citext)`, stays on the full path, as it may name an extension's
 * type.
 */
const NEEDS_STRICT_PATH = /^(drop|grant|revoke|alter type .* (rename|owner) to)\b(?!.*\( [^)])/;

/**
 * Adds to one transaction's migration statements the changes of search path that they need, and the table guard's
 * checks. The transaction must have run `enterFullPath` first.
 */
export function onFullPath(statements: readonly string[], setup: ConnectionSetup): string[] {
  const { strict, full, guarded } = setup.searchPath;
  const script = statements.flatMap((text) => {
    // A statement that loads data can be very long, so only those that could match are tokenized.
    const outline = /\b(extension|drop|grant|revoke|type)\b/i.test(text)
      ? outlineOf(tokenize(text, postgresSyntax))
      : '';
    if (setup.schema === undefined) return PLACES_EXTENSION.test(outline) ? [text, appendExtensions('LOCAL')] : [text];
    if (full === strict || !NEEDS_STRICT_PATH.test(outline)) return [text];
    return [`SET LOCAL search_path = ${strict}`, text, `SET LOCAL search_path = ${full}`];
  });
  return guarded.length > 0 ? new TableGuard(guarded, false).aroundScript(script) : script;
}

/** The statements that switch to the full search path, for the transaction or for the session. */
export function enterFullPath({ schema, searchPath }: ConnectionSetup, scope: 'LOCAL' | 'SESSION'): string[] {
  const set = `SET ${scope} search_path = ${searchPath.full}`;
  return schema === undefined ? [set, appendExtensions(scope)] : [set];
}

/**
 * SQL that adds to the search path each of the tenant's own schemas that holds an extension. In a whole database a
 * migration can install one in any schema, after the connection's path was worked out.
 */
function appendExtensions(scope: 'LOCAL' | 'SESSION'): string {
  return `SELECT set_config('search_path',
      concat_ws(', ', nullif(current_setting('search_path'), ''), string_agg(quote_ident(name), ', ')),
      ${scope === 'LOCAL'})
    FROM (${EXTENSIONS_IN_WHOLE_DATABASE}) found WHERE NOT occupied AND name <> ALL (current_schemas(false))`;
}
