import type pg from 'pg';
import type { PostgresAddress } from '../postgres-urls.js';
import type { SessionSettings } from './session-settings.js';

const CONNECT_TIMEOUT_SECONDS = 5;

/**
 * The options with which `pg` connects to an address. `settings` are sent as the session starts, which makes them the
 * defaults that `RESET ALL` returns to, and they overrule any in the connection string. PgBouncer refuses settings at
 * that point, so none are sent through it.
 */
export function clientConfigOf(address: PostgresAddress, settings: SessionSettings): pg.ClientConfig {
  const url = new URL(address.url);
  const given = url.searchParams;
  const flags = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  const options = address.pooled ? undefined : [...given.getAll('options'), ...flags].join(' ');
  // `pg` lets a connection string's parameters overrule `options`. Its `query_timeout` fails a query in this process
  // and leaves it running in the server.
  for (const name of [...Object.keys(settings), 'options', 'query_timeout']) given.delete(name);
  const seconds = Number(given.get('connect_timeout'));
  return {
    connectionString: url.href,
    options,
    connectionTimeoutMillis: 1000 * (seconds > 0 ? seconds : CONNECT_TIMEOUT_SECONDS),
    fallback_application_name: 'rowhouse',
  };
}
