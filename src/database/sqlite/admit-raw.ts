import { RowhouseError } from '../../errors.js';
import { firstWords, pragmaOf, splitScript } from './tokens.js';

const ADMITTED = /^(SELECT|WITH|VALUES|INSERT|REPLACE|UPDATE|DELETE|CREATE|ALTER|DROP|ANALYZE|REINDEX)$/;
const TRANSACTION_CONTROL = /^(BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE)$/;
/** Their argument names what to describe. */
const DESCRIBING = /^(table_(x?info|list)|index_(x?info|list)|foreign_key_(list|check)|(integrity|quick)_check)$/;
/** These only report, as long as they are given no value. */
const REPORTING =
  /^((user|schema|data)_version|page_(count|size)|freelist_count|journal_mode|synchronous|foreign_keys|encoding|compile_options)$/;

/** Refuses a raw statement that would reach another file, end the unit of work, or change the handle for later users. */
export function admitRaw(sql: string): string {
  const [statement = '', ...others] = splitScript(sql);
  if (others.length > 0) throw refuse('A raw query holds one statement.');
  const words = firstWords(statement, 12);
  if (words[0] === 'EXPLAIN') words.splice(0, words[1] === 'QUERY' ? 3 : 1);
  const [verb = ''] = words;

  if (TRANSACTION_CONTROL.test(verb)) throw refuse('A raw query cannot control the transaction. Use $transaction.');
  if (verb === 'PRAGMA') {
    const { name = '', rest = [] } = pragmaOf(statement) ?? {};
    if (DESCRIBING.test(name) || (REPORTING.test(name) && rest.length === 0)) return sql;
    if (name === 'defer_foreign_keys' && /^(ON|TRUE|1)$/.test(rest[1] ?? '')) return sql;
    throw refuse("A raw query cannot change the connection's settings.");
  }
  if (verb === 'CREATE' && /^CREATE TEMP(ORARY)? |^[^(]* \W?TEMP\W? \./.test(words.join(' '))) {
    throw refuse('A raw query cannot create temporary objects, since requests share connections.');
  }
  if (ADMITTED.test(verb)) return sql;
  throw refuse("A raw query may only read and change the tenant's own database, so ATTACH and VACUUM are refused.");
}

function refuse(message: string): RowhouseError {
  return new RowhouseError('FORBIDDEN', message);
}
