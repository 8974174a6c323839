import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { type FormattedExecutionResult, type GraphQLError, parse, validate } from 'graphql';
import type { TenantRecord } from '../catalog/tenant-record.js';
import { DEFAULT_PROVIDER } from '../database/engines/registry.js';
import { ProjectError } from '../errors.js';
import { registerTenant } from '../fleet/tenants/register-tenant.js';
import type { PackageExports } from '../project/configuration/config-file.js';
import type { Caller, Context, TenantSettings } from '../project/context.js';
import { formatError } from './present-error.js';
import { openRuntime, type RowhouseOptions, type Runtime, SYSTEM } from './runtime.js';
import { Shutdown } from './shutdown.js';

/** The options of `createTestTenant`. `dir`, `config` and `log` are as for `createRowhouse`. */
export interface TestTenantOptions extends Pick<RowhouseOptions, 'dir' | 'config' | 'log'> {
  /**
   * The connection string of a PostgreSQL server on which to create the tenant's database. Without one, the database is
   * a temporary SQLite file, and the app must have migrations for SQLite.
   */
  postgresUrl?: string | undefined;
  /** The tenant's own settings, which are laid over the app's defaults. */
  settings?: TenantSettings;
}

/**
 * A throwaway tenant for a test. It is a context such as the app's own code is given, so `db`, `services` and `loaders`
 * work until `close` is called. Access rules apply only to `graphql`.
 */
export interface TestTenant extends Context {
  /**
   * Runs a query or a mutation through the tenant API and its access rules, and resolves to the result as a client
   * would receive it, with any errors in `errors`. A syntax error in `query` is thrown instead. The caller has the role
   * `owner` unless `caller` gives another. No HTTP is involved, and Apollo plugins do not run.
   *
   * @example
   * ```ts
   * import assert from 'node:assert/strict';
   * import { createTestTenant } from 'rowhouse/testing';
   *
   * const tenant = await createTestTenant();
   * await tenant.db.customer.create({ data: { email: 'ann@example.com', name: 'Ann', userId: 'ann' } });
   *
   * // The shop's rules let a customer read only their own row.
   * const query = '{ customers { totalCount } }';
   * const asAnn = await tenant.graphql(query, {}, { role: 'customer', id: 'ann' });
   * const asBob = await tenant.graphql(query, {}, { role: 'customer', id: 'bob' });
   * assert.deepEqual(asAnn.data, { customers: { totalCount: 1 } });
   * assert.deepEqual(asBob.data, { customers: { totalCount: 0 } });
   * await tenant.close();
   * ```
   */
  graphql(query: string, variables?: Record<string, unknown>, caller?: TestCaller): Promise<FormattedExecutionResult>;
  /** Closes every connection, and destroys the tenant's database and its temporary fleet. */
  close(): Promise<void>;
}

/** Only `role` is required. `kind` is `user` by default, or `anonymous` for the role of that name. */
type TestCaller = Pick<Caller, 'role'> & Partial<Caller>;

/** Does the work of `createTestTenant`: opens a fleet in a temporary folder, and registers one tenant in it. */
export async function openTestTenant(options: TestTenantOptions, rowhouse: PackageExports): Promise<TestTenant> {
  const { postgresUrl, settings, ...app } = options;
  const dataDir = await fs.mkdtemp(path.join(os.tmpdir(), 'rowhouse-test-'));
  const removeData = () => fs.rm(dataDir, { recursive: true, force: true, maxRetries: 3 });
  const secret = randomBytes(32).toString('hex');
  const env = { ROWHOUSE_SECRET: secret, ROWHOUSE_ADMIN_TOKEN: secret, LOG_LEVEL: process.env.LOG_LEVEL ?? 'warn' };
  const overrides = { dataDir, catalogUrl: 'file:catalog.db', tenantsUrl: postgresUrl };
  const runtime = await openRuntime({ ...app, env }, rowhouse, { overrides }).catch(async (error: unknown) => {
    await removeData();
    throw error;
  });

  const { fleet, api, events, log } = runtime;
  const shutdown = new Shutdown(log);
  shutdown.add(removeData);
  shutdown.add(() => runtime.close());
  try {
    if (postgresUrl === undefined && !fleet.project.providers.has(DEFAULT_PROVIDER)) {
      throw new ProjectError('The app has no SQLite migrations, so createTestTenant needs a postgresUrl.');
    }
    const { tenant: entry } = await registerTenant(fleet, { slug: 'test-tenant', settings: { ...settings } });
    shutdown.add(() => fleet.databases.drop(entry.databaseUrl));
    // Steps run in reverse, so the events that are still waiting are handled before the database is dropped.
    shutdown.add(() => events.drain());
    const record = await fleet.catalog.recordOf(entry);
    const session = fleet.databases.session(record);
    shutdown.add(() => session.close());

    const context = api.createContext({ tenant: record.tenant, caller: SYSTEM, session, log });
    return Object.assign(context, {
      graphql: (query: string, variables?: Record<string, unknown>, caller: TestCaller = { role: 'owner' }) =>
        runOperation(runtime, record, { query, variables, caller }),
      close: () => shutdown.run(),
    });
  } catch (error) {
    await shutdown.run();
    throw error;
  }
}

async function runOperation(
  { fleet: { project, databases }, api, log }: Runtime,
  record: TenantRecord,
  { query, variables, caller: given }: { query: string; variables?: Record<string, unknown>; caller: TestCaller },
): Promise<FormattedExecutionResult> {
  const document = parse(query);
  const invalid = (error: GraphQLError) => ({ ...error.toJSON(), extensions: { code: 'GRAPHQL_VALIDATION_FAILED' } });
  const problems = validate(api.schema, document);
  if (problems.length > 0) return { errors: problems.map(invalid) };

  const caller: Caller = { kind: given.role === 'anonymous' ? 'anonymous' : 'user', id: undefined, ...given };
  const session = databases.session(record);
  try {
    const context = api.createContext({ tenant: record.tenant, caller, session, log });
    const { data, errors } = await api.execute({ document, variables, context });
    const result = { data, errors: errors?.map((error) => formatError(error, { project, log })) };
    // GraphQL's results have no prototype, which strict comparisons reject. This gives what a client would receive.
    return JSON.parse(JSON.stringify(result)) as FormattedExecutionResult;
  } finally {
    await session.close();
  }
}
