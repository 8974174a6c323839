import type pg from 'pg';
import { postgresAddressOf, postgresUrlOf, type PostgresAddress } from './postgres-urls.js';

const CONNECT_TIMEOUT_SECONDS = 5;

/** Where a connection string leads, and how to connect there. */
export interface Target extends PostgresAddress {
  /** Equal for targets that can use each other's connections. It holds the password. */
  readonly key: string;
  readonly url: string;
}

export function targetOf(databaseUrl: string): Target {
  const address = postgresAddressOf(databaseUrl);
  const url = postgresUrlOf(databaseUrl);
  url.searchParams.delete('schema');
  return { ...address, url: url.href, key: `${address.schema === undefined ? 'whole' : 'shared'} ${url.href}` };
}

/** Another database on the same server, as the same user. */
export function targetBeside({ url }: Target, database: string): Target {
  return targetOf(Object.assign(new URL(url), { pathname: `/${database}` }).href);
}

/** `settings` are the session's defaults. They overrule the connection string's, and a pooler takes none. */
export function clientConfigOf(target: Target, settings: Record<string, string>): pg.ClientConfig {
  const url = new URL(target.url);
  const given = url.searchParams;
  const flags = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  const options = target.pooled ? undefined : [...given.getAll('options'), ...flags].join(' ');
  // `pg` would let these overrule `options`, or time a query out without stopping it.
  for (const name of [...Object.keys(settings), 'options', 'query_timeout']) given.delete(name);
  const seconds = Number(given.get('connect_timeout'));
  return {
    connectionString: url.href,
    options,
    connectionTimeoutMillis: 1000 * (seconds > 0 ? seconds : CONNECT_TIMEOUT_SECONDS),
    fallback_application_name: 'rowhouse',
  };
}
