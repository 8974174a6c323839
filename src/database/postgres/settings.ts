import pg from 'pg';
import type { EngineOptions } from '../engine.js';
import type { Command } from './batch.js';

export type Settings = Record<string, string>;

/** Extensions belong to a whole database, so tenants that are schemas of one share them from here. */
export const EXTENSIONS_SCHEMA = 'rowhouse_extensions';

const LOCK_TIMEOUT_MS = 5000;
/** The process's own timer comes first, because its error is the clearer. The server's is for a process that hangs. */
const GRACE_MS = 1000;

export const NO_TIMEOUTS: Settings = {
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
};

/** What every statement runs under. Values are read back as text, and SQL is tokenized, on these assumptions. */
export function baseSettings({ statementTimeout, transactionTimeout }: EngineOptions): Settings {
  return {
    TimeZone: 'UTC',
    DateStyle: 'ISO',
    bytea_output: 'hex',
    extra_float_digits: '1',
    standard_conforming_strings: 'on',
    // A nested read has a high estimated cost, and compiling it takes longer than running it.
    jit: 'off',
    statement_timeout: String(statementTimeout),
    lock_timeout: String(LOCK_TIMEOUT_MS),
    idle_in_transaction_session_timeout: String(transactionTimeout + GRACE_MS),
  };
}

/** `public` is left out unless it holds only extensions, so that a table the tenant lacks is never found elsewhere. */
export function searchPathOf(schema: string | undefined, extensionSchemas: readonly string[]): string {
  if (schema === undefined) return 'public';
  return [schema, ...extensionSchemas, 'pg_temp'].map((name) => pg.escapeIdentifier(name)).join(', ');
}

/** Lists the schemas that hold an extension and no data. */
export const FIND_EXTENSION_SCHEMAS = `
  SELECT DISTINCT nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
  WHERE nspname NOT IN ('pg_catalog', '${EXTENSIONS_SCHEMA}') AND NOT EXISTS (
    SELECT FROM pg_class c WHERE relnamespace = n.oid AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND NOT EXISTS (
      SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))`;

/** A command that applies settings until the transaction ends, be it only a batch's implicit one. */
export function localCommand(settings: Settings, keep: boolean): Command {
  const calls = Object.keys(settings).map((name, index) => `pg_catalog.set_config('${name}', $${index + 1}, true)`);
  const text = `SELECT ${calls.join(', ')}`;
  return { text, values: Object.values(settings), keepAs: keep ? text : undefined };
}

/**
 * Commands that clear what an app's functions and triggers may have left in the session for another tenant. A rollback
 * undoes them, so each transaction has its own. A pooler keeps its client's encoding in a setting, which must stay.
 */
export function clearingCommands(pooled: boolean): Command[] {
  return pooled ? [{ text: 'DISCARD TEMP' }] : ['DISCARD TEMP', 'RESET ALL'].map((text) => ({ text, keepAs: text }));
}

/** Settings as statements. Unlike a SELECT they take no snapshot, so an isolation level can still be chosen. */
export function setStatements(settings: Settings, scope: 'LOCAL' | 'SESSION'): string[] {
  return Object.entries(settings).map(
    ([name, value]) => `SET ${scope} ${name} = ${name === 'search_path' ? value : pg.escapeLiteral(value)}`,
  );
}
