import path from 'node:path';
import { RowhouseError } from '../errors.js';
import type { Provider } from '../project/model.js';

export type PlacementKind = 'file' | 'database' | 'schema';

/** What a PostgreSQL connection string points at. */
export interface PostgresAddress {
  /** `host:port`, spelled one way for one server. */
  readonly server: string;
  readonly database: string;
  /** Absent for `public`, which is how Prisma names a whole database. */
  readonly schema: string | undefined;
  /** Whether a pooler in transaction mode stands between. */
  readonly pooled: boolean;
}

/** PostgreSQL cuts longer names short, so two of them could be one database. */
const LONGEST_NAME = 63;
const FORMS = 'Use file:PATH or postgresql://USER:PASSWORD@HOST:PORT/DATABASE.';

const refuse = (message: string) =>
  new RowhouseError('BAD_USER_INPUT', message, { extensions: { field: 'databaseUrl' } });

export function providerOf(url: string): Provider {
  if (url.startsWith('file:')) return 'sqlite';
  if (/^postgres(ql)?:\/\//.test(url)) return 'postgresql';
  throw refuse(`The connection string is for neither SQLite nor PostgreSQL. ${FORMS}`);
}

export function placementKindOf(url: string): PlacementKind {
  if (providerOf(url) === 'sqlite') return 'file';
  return postgresAddressOf(url).schema === undefined ? 'database' : 'schema';
}

/** The absolute path that a `file:` connection string names. As in Prisma, it is not percent-decoded. */
export function filePathOf(url: string, dataDir: string): string {
  const file = url.replace(/^file:(\/\/(?=\/))?/, '').replace(/\?.*$/s, '');
  if (file === '' || file === ':memory:' || file.includes('\0')) {
    throw refuse(`The connection string names no file. ${FORMS}`);
  }
  return path.resolve(dataDir, file);
}

export function postgresAddressOf(url: string): PostgresAddress {
  const { hostname, port, pathname, username, searchParams } = postgresUrlOf(url);
  const host = (searchParams.get('host') ?? decode(hostname).toLowerCase()).replace(
    /^(|127\.0\.0\.1|\[::1\])$/,
    'localhost',
  );
  const database = decode(pathname.slice(1) || username);
  const schema = searchParams.get('schema') || 'public';
  for (const name of [database, schema]) {
    if (Buffer.byteLength(name) > LONGEST_NAME || name.includes('\0')) {
      throw refuse(`A PostgreSQL database or schema name is text of at most ${LONGEST_NAME} bytes.`);
    }
  }
  return {
    server: `${host}:${searchParams.get('port') ?? (port || '5432')}`,
    database,
    schema: schema === 'public' ? undefined : schema,
    pooled: searchParams.get('pgbouncer') === 'true',
  };
}

/** The connection string with its passwords starred out. It takes malformed ones too. */
export function redact(url: string): string {
  if (url.startsWith('file:')) return url;
  return url
    .replace(/([?&][^=&]*password=)[^&]*/gi, '$1***')
    .replace(/^((?:[a-z][\w+.-]*:\/\/)?[^:/]*):(?!\/\/).*@/is, '$1:***@')
    .replace(/(\bpassword\s*=\s*)('[^']*'|[^\s&]+)/gi, '$1***');
}

/** Where a new tenant goes: a file, a database on the server, or a schema if the server's URL has `?schema=*`. */
export function placeOn(serverUrl: string | undefined, tenantId: string): string {
  if (serverUrl === undefined) return `file:tenants/${tenantId}.db`;
  const url = postgresUrlOf(serverUrl);
  const name = `tenant_${tenantId.toLowerCase().replaceAll(/[^a-z0-9_]/g, '')}`;
  if (url.searchParams.get('schema') === '*') {
    url.searchParams.set('schema', name);
  } else {
    url.searchParams.delete('schema');
    url.pathname = `/${name}`;
  }
  return url.href;
}

/** Whether two connection strings name one placement, whatever their credentials and options. */
export function sameDatabase(a: string, b: string, dataDir = '.'): boolean {
  return databaseIdentity(a, dataDir) === databaseIdentity(b, dataDir);
}

/** Text that is equal for connection strings that name one placement. It holds no credentials. */
export function databaseIdentity(url: string, dataDir: string): string {
  if (providerOf(url) === 'sqlite') return filePathOf(url, dataDir);
  const { server, database, schema } = postgresAddressOf(url);
  return JSON.stringify([server, database, schema]);
}

export function postgresUrlOf(url: string): URL {
  if (providerOf(url) !== 'postgresql') throw refuse('A server needs a postgresql:// connection string.');
  // A socket's URL may have credentials and no host, which `URL` refuses.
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

function malformed(): RowhouseError {
  return refuse(`The connection string is malformed. ${FORMS} Percent-encode any of : / ? # @ % in the password.`);
}
