import pg from 'pg';
import type { DriverOptions } from '../../driver.js';
import type { Command } from './batch.js';

export type SessionSettings = Record<string, string>;

const LOCK_TIMEOUT_MS = 5000;
/** The process's own timer comes first, because its error is the clearer. The server's is for a process that hangs. */
const GRACE_MS = 1000;

export const NO_TIMEOUTS: SessionSettings = {
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
};

/** The server must notice a machine that has vanished, or its locks would be held for hours. */
export const KEEPALIVES: SessionSettings = {
  tcp_keepalives_idle: '10',
  tcp_keepalives_interval: '5',
  tcp_keepalives_count: '3',
};

/** What every statement runs under. Values are read back as text, and SQL is tokenized, on these assumptions. */
export function baseSettings({ statementTimeout, transactionTimeout }: DriverOptions): SessionSettings {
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

/** A command that applies settings until the transaction ends, be it only a batch's implicit one. */
export function localCommand(settings: SessionSettings, keep: boolean): Command {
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
export function setStatements(settings: SessionSettings, scope: 'LOCAL' | 'SESSION'): string[] {
  return Object.entries(settings).map(
    ([name, value]) => `SET ${scope} ${name} = ${name === 'search_path' ? value : pg.escapeLiteral(value)}`,
  );
}
