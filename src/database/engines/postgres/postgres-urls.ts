// Connection strings of the form `postgresql://…`. With `?schema=`, one names a schema; without, a whole database.

import type { ServerAddress, UrlRules } from '../engine.js';
import { invalidUrl, URL_FORMS } from '../invalid-url.js';

/** What a PostgreSQL connection string points at. `?schema=public` is how Prisma names a whole database. */
export interface PostgresAddress extends ServerAddress {
  /** Whether a pooler in transaction mode, such as PgBouncer, stands between Rowhouse and the server. */
  readonly pooled: boolean;
  /** The connection string for `pg`, which is the given one without `?schema=`. It holds the password. */
  readonly url: string;
  /**
   * Equal for addresses that can use each other's sockets, as the schemas of one database can. A whole database cannot
   * use theirs, since its sockets start with another search path. It holds the password.
   */
  readonly poolKey: string;
}

/** PostgreSQL cuts longer names short, so two of them could be one database. */
const LONGEST_NAME = 63;

export const postgresUrls: UrlRules = {
  scheme: /^postgres(ql)?:\/\//,
  alternative: 'keep tenants in SQLite files',
  placementOf: (url) => (postgresAddressOf(url).schema === undefined ? 'POSTGRES_DATABASE' : 'POSTGRES_SCHEMA'),

  locate(url) {
    const { server, database, schema } = postgresAddressOf(url);
    const query = schema === undefined ? '' : `?schema=${encodeURIComponent(schema)}`;
    const location = `${server}/${encodeURIComponent(database)}${query}`;
    return { placement: postgresUrls.placementOf(url), location, server };
  },

  check(url) {
    if (postgresAddressOf(url).schema !== '*') return url;
    throw invalidUrl("`?schema=*` is for a server's connection string. Name this tenant's schema.");
  },

  beside(url, name) {
    const inSchema = postgresAddressOf(url).schema !== undefined;
    return placeOnServer(inSchema ? url.replace(/(?<=[?&]schema=)[^&]*/, '*') : url, name);
  },
};

/** A connection string for a new database on the server, or for a new schema if the server's URL has `?schema=*`. */
export function placeOnServer(serverUrl: string, name: string): string {
  const url = postgresUrlOf(serverUrl);
  const identifier = `tenant_${name.toLowerCase().replaceAll(/[^a-z0-9_]/g, '')}`;
  if (url.searchParams.get('schema') === '*') {
    url.searchParams.set('schema', identifier);
  } else {
    url.searchParams.delete('schema');
    url.pathname = `/${identifier}`;
  }
  return url.href;
}

/** Parses a connection string, and throws BAD_USER_INPUT if it is malformed. */
export function postgresAddressOf(url: string): PostgresAddress {
  const parsed = postgresUrlOf(url);
  const { hostname, port, pathname, username, searchParams } = parsed;
  const host = (searchParams.get('host') ?? decode(hostname).toLowerCase()).replace(
    /^(|127\.0\.0\.1|\[::1\])$/,
    'localhost',
  );
  const database = decode(pathname.slice(1) || username);
  const schema = searchParams.get('schema') || 'public';
  for (const name of [database, schema]) {
    if (Buffer.byteLength(name) > LONGEST_NAME || name.includes('\0')) {
      throw invalidUrl(`A PostgreSQL database or schema name is text of at most ${LONGEST_NAME} bytes.`);
    }
  }
  searchParams.delete('schema');
  return {
    server: `${host}:${searchParams.get('port') ?? (port || '5432')}`,
    database,
    schema: schema === 'public' ? undefined : schema,
    pooled: searchParams.get('pgbouncer') === 'true',
    url: parsed.href,
    poolKey: `${schema === 'public' ? 'whole' : 'shared'} ${parsed.href}`,
  };
}

function postgresUrlOf(url: string): URL {
  // The URL of a Unix socket may have credentials and no host, which `URL` refuses.
  const whole = url.replace(/^([^/]*\/\/[^/]*@)\//, '$1localhost/');
  if (!URL.canParse(whole) || whole.includes('#')) throw malformed();
  return new URL(whole);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

function malformed(): Error {
  return invalidUrl(
    `The connection string is malformed. ${URL_FORMS} Percent-encode any of : / ? # @ % in the password.`,
  );
}
