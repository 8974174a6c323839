import path from 'node:path';
import { z } from 'zod';
import { ProjectError } from '../../errors.js';
import { nearest } from '../suggest.js';
import { developmentSecrets } from './development-secrets.js';
import { readEnvFile } from './env-file.js';
import * as types from './setting-types.js';

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/**
 * How this process is deployed, read from environment variables. These are distinct from the app's configuration
 * (`rowhouse.config.ts`) and from each tenant's own settings.
 */
export interface Settings {
  readonly production: boolean;
  readonly host: string;
  readonly port: number;
  /**
   * The domains under which each tenant has a subdomain, in lower case and punycode. There is at least one, and the
   * first is used in printed URLs.
   */
  readonly domains: string[];
  /** The data folder, as an absolute path. Relative `file:` connection strings start from here. */
  readonly dataDir: string;
  readonly catalogUrl: string;
  /** The PostgreSQL server for new tenants. Without one, they get SQLite files. */
  readonly tenantsUrl: string | undefined;
  readonly adminToken: string;
  /** Encrypts the catalog's connection strings and the answers kept for an `Idempotency-Key`. Signs access tokens. */
  readonly secret: string;
  /** Earlier values of `secret`, which still decrypt and verify while a new one is rolled out. */
  readonly previousSecrets: string[];
  readonly trustedProxies: string[];
  readonly maxConnections: number;
  /** Requests a minute per tenant; 0 is no limit. */
  readonly rateLimit: number;
  readonly logLevel: (typeof LOG_LEVELS)[number];
  /** Whether Sandbox, GraphiQL and introspection are on. */
  readonly explorer: boolean;
  /** An origin, whose scheme and port go into printed tenant URLs. */
  readonly publicUrl: string | undefined;
  readonly tenantConcurrency: number;
  /** How long one SQL statement may run, in milliseconds. */
  readonly statementTimeout: number;
  /** How long a statement may run on SQLite, where it blocks the whole process. In milliseconds. */
  readonly sqliteTimeout: number;
  /** How long a transaction may stay open, in milliseconds. */
  readonly transactionTimeout: number;
  readonly maxClients: number;
  /** How long known tenants keep serving while the catalog is down, in milliseconds. */
  readonly catalogGrace: number;
}

/**
 * A timeout in milliseconds. Node fires a timer at once if its delay is 2³¹ ms or more, and some timers add a grace
 * period to the setting, so the maximum leaves room below that.
 */
const timeout = types.wholeNumber(1, 2_000_000_000);

const variables = z.object({
  HOST: types.listenAddress.default('127.0.0.1'),
  PORT: types.wholeNumber(0, 65535).default(4000),
  LOG_LEVEL: types.oneOf(LOG_LEVELS).default('info'),
  ROWHOUSE_DOMAIN: types
    .commaSeparated(types.domain)
    .refine((domains) => domains.length > 0, 'must name a domain.')
    .prefault('localhost'),
  ROWHOUSE_DATA_DIR: z.string().default('data'),
  ROWHOUSE_CATALOG_URL: types.databaseUrl.default('file:catalog.db'),
  ROWHOUSE_TENANTS_URL: types.postgresUrl.optional(),
  ROWHOUSE_ADMIN_TOKEN: types.secret.optional(),
  ROWHOUSE_SECRET: types.secret.optional(),
  ROWHOUSE_PREVIOUS_SECRETS: types.commaSeparated(types.secret).prefault(''),
  ROWHOUSE_TRUSTED_PROXIES: types.commaSeparated(types.addressRange).prefault(''),
  ROWHOUSE_MAX_CONNECTIONS: types.wholeNumber(1).default(40),
  ROWHOUSE_RATE_LIMIT: types.wholeNumber(0).default(60_000),
  ROWHOUSE_EXPLORER: types.trueOrFalse.optional(),
  ROWHOUSE_PUBLIC_URL: types.origin.optional(),
  ROWHOUSE_TENANT_CONCURRENCY: types.wholeNumber(1).default(32),
  ROWHOUSE_STATEMENT_TIMEOUT: timeout.default(30_000),
  ROWHOUSE_SQLITE_TIMEOUT: timeout.default(2000),
  ROWHOUSE_TRANSACTION_TIMEOUT: timeout.default(60_000),
  ROWHOUSE_MAX_CLIENTS: types.wholeNumber(1).default(1000),
  ROWHOUSE_CATALOG_GRACE: types.wholeNumber(0).default(900_000),
});

type Env = Readonly<Record<string, string | undefined>>;

/** Reads the settings from `env`, then from the app's `.env`. One error names every setting that is wrong. */
export function loadSettings(dir: string, env: Env = process.env): Settings {
  const given = { ...withValues(readEnvFile(dir)), ...withValues(env) };
  const production = given.NODE_ENV === 'production';

  const { data, error } = variables.safeParse(given);
  const problems = [
    ...(error?.issues.map((issue) => `${String(issue.path[0])} ${issue.message}`) ?? []),
    ...misspellings(given),
    ...(production ? missingSecrets(given) : []),
  ];
  if (!data || problems.length > 0) throw new ProjectError(problems.join('\n'));

  const dataDir = path.resolve(dir, data.ROWHOUSE_DATA_DIR);
  return {
    production,
    host: data.HOST,
    port: data.PORT,
    domains: data.ROWHOUSE_DOMAIN,
    dataDir,
    catalogUrl: data.ROWHOUSE_CATALOG_URL,
    tenantsUrl: data.ROWHOUSE_TENANTS_URL,
    adminToken: data.ROWHOUSE_ADMIN_TOKEN ?? developmentSecrets(dataDir).adminToken,
    secret: data.ROWHOUSE_SECRET ?? developmentSecrets(dataDir).secret,
    previousSecrets: data.ROWHOUSE_PREVIOUS_SECRETS,
    trustedProxies: data.ROWHOUSE_TRUSTED_PROXIES,
    maxConnections: data.ROWHOUSE_MAX_CONNECTIONS,
    rateLimit: data.ROWHOUSE_RATE_LIMIT,
    logLevel: data.LOG_LEVEL,
    explorer: data.ROWHOUSE_EXPLORER ?? !production,
    publicUrl: data.ROWHOUSE_PUBLIC_URL,
    tenantConcurrency: data.ROWHOUSE_TENANT_CONCURRENCY,
    statementTimeout: data.ROWHOUSE_STATEMENT_TIMEOUT,
    sqliteTimeout: data.ROWHOUSE_SQLITE_TIMEOUT,
    transactionTimeout: data.ROWHOUSE_TRANSACTION_TIMEOUT,
    maxClients: data.ROWHOUSE_MAX_CLIENTS,
    catalogGrace: data.ROWHOUSE_CATALOG_GRACE,
  };
}

/** Drops the variables that are empty, since `PORT=` in a template or a container file means "unset". */
function withValues(env: Env): Env {
  const trimmed = Object.entries(env).map(([name, value]) => [name, value?.trim()] as const);
  return Object.fromEntries(trimmed.filter(([, value]) => value));
}

/**
 * A message for each variable whose name is within two edits of a setting's. Other unknown `ROWHOUSE_` variables are
 * allowed: Kubernetes, for one, sets `ROWHOUSE_PORT` for a service called rowhouse.
 */
function misspellings(given: Env): string[] {
  const known = Object.keys(variables.shape).filter((name) => name.startsWith('ROWHOUSE_'));
  return Object.keys(given).flatMap((name) => {
    const meant = nearest(name, known, 2);
    return meant === undefined || meant === name ? [] : [`${name} is not a setting. Did you mean "${meant}"?`];
  });
}

function missingSecrets(given: Env): string[] {
  return ['ROWHOUSE_ADMIN_TOKEN', 'ROWHOUSE_SECRET']
    .filter((name) => given[name] === undefined)
    .map(
      (name) => `${name} is required when NODE_ENV=production. \`openssl rand -base64 32\` prints a suitable value.`,
    );
}
