import { RowhouseError } from '../../../../errors.js';
import { parseStatements } from '../../../sql/statements.js';
import { isSymbol, isWord, type Token } from '../../../sql/tokens.js';
import { isPragmaOn, pragmaOf } from '../dialect/pragma.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';

const ADMITTED = /^(select|with|values|insert|replace|update|delete|create|alter|drop|analyze|reindex)$/;
const TRANSACTION_CONTROL = /^(begin|commit|end|rollback|savepoint|release)$/;
/** Pragmas that change nothing, and whose argument only names the table or index to describe or check. */
const DESCRIBING = /^(table_(x?info|list)|index_(x?info|list)|foreign_key_(list|check)|(integrity|quick)_check)$/;
/** Pragmas that change nothing as long as they are given no value. */
const REPORTING =
  /^((user|schema|data)_version|page_(count|size)|freelist_count|journal_mode|synchronous|foreign_keys|encoding|compile_options)$/;

/**
 * Checks the SQL of an app's `$queryRaw` or `$executeRaw`, and returns it unchanged. It throws FORBIDDEN for a
 * statement that would reach another file, end the unit of work's transaction, or leave state on a handle that later
 * requests share.
 */
export function admitSqliteSql(sql: string): string {
  const [statement, another] = parseStatements(sql, sqliteSyntax);
  if (!statement || another) throw refuse('A raw query holds exactly one statement.');
  // Look past EXPLAIN and EXPLAIN QUERY PLAN. A pragma takes effect when it is compiled, so explaining one runs it.
  const explained = isWord(statement.tokens[0], 'explain') ? (isWord(statement.tokens[1], 'query') ? 3 : 1) : 0;
  const tokens = statement.tokens.slice(explained);
  const verb = tokens[0]?.value ?? '';

  if (TRANSACTION_CONTROL.test(verb)) throw refuse('A raw query cannot control the transaction. Use $transaction.');
  const pragma = pragmaOf(tokens);
  if (pragma) {
    const { name, value } = pragma;
    if (DESCRIBING.test(name) || (REPORTING.test(name) && value === undefined)) return sql;
    // SQLite turns this one off when the transaction ends, so it cannot reach a later request.
    if (name === 'defer_foreign_keys' && isPragmaOn(value)) return sql;
    throw refuse("A raw query cannot change the connection's settings.");
  }
  if (verb === 'create' && isTemporary(tokens)) {
    throw refuse('A raw query cannot create temporary objects, since requests share connections.');
  }
  if (ADMITTED.test(verb)) return sql;
  throw refuse("A raw query may only read and change the tenant's own database. ATTACH and VACUUM are refused.");
}

/**
 * Whether a CREATE says TEMP, or names its object `temp.…`. That name is within the first seven tokens, since the
 * longest start is CREATE VIRTUAL TABLE IF NOT EXISTS.
 */
function isTemporary(tokens: readonly Token[]): boolean {
  return (
    isWord(tokens[1], 'temp', 'temporary') ||
    tokens.slice(0, 7).some(({ value }, index) => value.toLowerCase() === 'temp' && isSymbol(tokens[index + 1], '.'))
  );
}

function refuse(message: string): RowhouseError {
  return new RowhouseError('FORBIDDEN', message);
}
