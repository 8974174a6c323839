import { outlineOf, tokenize } from '../../../sql/tokens.js';
import { IN_WHOLE_DATABASE } from '../isolation/extension-schemas.js';
import type { Place } from '../connection/connection-setup.js';
import { TableGuard } from '../isolation/table-guard.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';

const PLACES_EXTENSION = /^(create|alter) extension\b/;
/**
 * `DROP … IF EXISTS` must pass over what only another schema has, and the rest take no lock that a guard could see.
 * One with arguments, as in `DROP FUNCTION f(citext)`, may need an extension's type.
 */
const NEEDS_STRICT_PATH = /^(drop|grant|revoke|alter type .* (rename|owner) to)\b(?!.*\( [^)])/;

/** A migration's statements for one transaction, among those that keep them on the full path and off others' tables. */
export function onFullPath(statements: readonly string[], place: Place): string[] {
  const { strict, full, guarded } = place.searchPath;
  const script = statements.flatMap((text) => {
    // Most statements need no closer look, and one that loads data can be very long.
    const outline = /\b(extension|drop|grant|revoke|type)\b/i.test(text)
      ? outlineOf(tokenize(text, postgresSyntax))
      : '';
    if (place.schema === undefined) return PLACES_EXTENSION.test(outline) ? [text, appendExtensions('LOCAL')] : [text];
    if (full === strict || !NEEDS_STRICT_PATH.test(outline)) return [text];
    return [`SET LOCAL search_path = ${strict}`, text, `SET LOCAL search_path = ${full}`];
  });
  return guarded.length > 0 ? new TableGuard(guarded, false).aroundScript(script) : script;
}

export function enterFullPath({ schema, searchPath }: Place, scope: 'LOCAL' | 'SESSION'): string[] {
  const set = `SET ${scope} search_path = ${searchPath.full}`;
  return schema === undefined ? [set, appendExtensions(scope)] : [set];
}

/** In a whole database, migrations can put extensions in schemas that were not known when the path was made. */
function appendExtensions(scope: 'LOCAL' | 'SESSION'): string {
  return `SELECT set_config('search_path',
      concat_ws(', ', nullif(current_setting('search_path'), ''), string_agg(quote_ident(name), ', ')),
      ${scope === 'LOCAL'})
    FROM (${IN_WHOLE_DATABASE}) found WHERE NOT occupied AND name <> ALL (current_schemas(false))`;
}
