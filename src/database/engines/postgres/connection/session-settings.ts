// The PostgreSQL settings that Rowhouse's statements run under, and the ways to apply them. "Session" here is
// PostgreSQL's word for the state that the server keeps for one socket.

import pg from 'pg';
import { parseStatements } from '../../../sql/statements.js';
import { isWord } from '../../../sql/tokens.js';
import type { DriverOptions } from '../../driver.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import type { Command } from './batch.js';

/** Values of PostgreSQL's run-time parameters, by name. */
export type SessionSettings = Record<string, string>;

const LOCK_TIMEOUT_MS = 5000;
/**
 * The server's limit on an idle transaction is this much longer than Rowhouse's own transaction timeout, so that
 * Rowhouse's clearer error comes first. The server's limit is there for when this process hangs.
 */
const IDLE_TRANSACTION_MARGIN_MS = 1000;
const REPLY_MARGIN_MS = 2000;

export const NO_TIMEOUTS: SessionSettings = {
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
};

/** These make the server notice a client whose machine has vanished. It would otherwise hold its locks for hours. */
export const KEEPALIVES: SessionSettings = {
  tcp_keepalives_idle: '10',
  tcp_keepalives_interval: '5',
  tcp_keepalives_count: '3',
};

/**
 * What every statement runs under, whatever the server's defaults are. Rowhouse parses values from their text and
 * tokenizes SQL, and both rely on the formats that are fixed here.
 */
export function baseSettings({ statementTimeout, transactionTimeout }: DriverOptions): SessionSettings {
  return {
    TimeZone: 'UTC',
    DateStyle: 'ISO',
    bytea_output: 'hex',
    extra_float_digits: '1',
    standard_conforming_strings: 'on',
    // A nested read has a high estimated cost, which turns on JIT compilation, and that takes longer than the read.
    jit: 'off',
    statement_timeout: String(statementTimeout),
    lock_timeout: String(LOCK_TIMEOUT_MS),
    idle_in_transaction_session_timeout: String(transactionTimeout + IDLE_TRANSACTION_MARGIN_MS),
  };
}

/**
 * How long to wait for the reply to a statement. A live server cancels the statement at the statement timeout and says
 * so, so one that is still silent a little later is taken for dead.
 */
export function replyTimeoutOf({ statementTimeout }: DriverOptions): number {
  return statementTimeout + REPLY_MARGIN_MS;
}

/** A command that applies settings until the transaction ends, or outside a transaction, until its batch ends. */
export function setLocalCommand(settings: SessionSettings, prepare: boolean): Command {
  const calls = Object.keys(settings).map((name, index) => `pg_catalog.set_config('${name}', $${index + 1}, true)`);
  const text = `SELECT ${calls.join(', ')}`;
  return { text, values: Object.values(settings), prepareAs: prepare ? text : undefined };
}

/**
 * Commands that clear the temporary tables and settings that one tenant's functions and triggers may have left in the
 * session, before another tenant uses it. A rollback undoes the clearing, so every transaction starts with them. Behind
 * PgBouncer the settings are not reset, because it keeps its client's encoding in one of them.
 */
export function clearSessionCommands(pooled: boolean): Command[] {
  return pooled ? [{ text: 'DISCARD TEMP' }] : ['DISCARD TEMP', 'RESET ALL'].map((text) => ({ text, prepareAs: text }));
}

/**
 * Settings as SET statements, for use in a script. Unlike the SELECT of `setLocalCommand` they take no snapshot, so the
 * script can still choose an isolation level after them. A search path is a list of names that are quoted already.
 */
export function setStatements(settings: SessionSettings, scope: 'LOCAL' | 'SESSION'): string[] {
  return Object.entries(settings).map(
    ([name, value]) => `SET ${scope} ${name} = ${name === 'search_path' ? value : pg.escapeLiteral(value)}`,
  );
}

/**
 * Adds SET LOCAL statements to a script, so that all of it runs under `settings`. They last only until a transaction
 * ends, so they follow each COMMIT or ROLLBACK in it. `atStart` says that no open transaction has them yet.
 */
export function withLocalSettings(script: string, settings: SessionSettings, atStart: boolean): string {
  const set = setStatements(settings, 'LOCAL');
  const statements = parseStatements(script, postgresSyntax).flatMap(({ text, tokens }, index, all) => {
    const ends = isWord(tokens[0], 'commit', 'end', 'rollback', 'abort') && index < all.length - 1;
    return ends ? [text, ...set] : [text];
  });
  return [...(atStart ? set : []), ...statements].join(';\n');
}
