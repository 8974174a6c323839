import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { type FormattedExecutionResult, type GraphQLError, parse, validate } from 'graphql';
import type { TenantRecord } from '../catalog/tenant-record.js';
import { ProjectError } from '../errors.js';
import { registerTenant } from '../fleet/tenants/register-tenant.js';
import type { Caller, Context, TenantSettings } from '../project/context.js';
import { formatError } from './present-error.js';
import { Shutdown } from './shutdown.js';
import { openRuntime, type RowhouseOptions, type Runtime, SYSTEM } from './runtime.js';
import { DEFAULT_PROVIDER } from '../database/engines/registry.js';

export interface TestTenantOptions extends Pick<RowhouseOptions, 'dir' | 'config' | 'log'> {
  /** A PostgreSQL server on which to create the tenant's database. Without one, it is a temporary SQLite file. */
  postgresUrl?: string | undefined;
  settings?: TenantSettings;
}

/** A tenant's context, as the app's own code sees it, that lasts until `close`. */
export interface TestTenant extends Context {
  /** Runs an operation through the tenant API and its access rules, as `owner` unless `caller` says otherwise. */
  graphql(query: string, variables?: Record<string, unknown>, caller?: TestCaller): Promise<FormattedExecutionResult>;
  /** Destroys the tenant's database. */
  close(): Promise<void>;
}

type TestCaller = Pick<Caller, 'role'> & Partial<Caller>;

/** Creates a migrated and seeded tenant in a fleet of its own. It never touches the fleet that `.env` names. */
export async function createTestTenant(options: TestTenantOptions = {}): Promise<TestTenant> {
  const { postgresUrl, settings, ...app } = options;
  const dataDir = await fs.mkdtemp(path.join(os.tmpdir(), 'rowhouse-test-'));
  const removeData = () => fs.rm(dataDir, { recursive: true, force: true, maxRetries: 3 });
  const secret = randomBytes(32).toString('hex');
  const env = { ROWHOUSE_SECRET: secret, ROWHOUSE_ADMIN_TOKEN: secret, LOG_LEVEL: process.env.LOG_LEVEL ?? 'warn' };
  const overrides = { dataDir, catalogUrl: 'file:catalog.db', tenantsUrl: postgresUrl };
  const runtime = await openRuntime({ ...app, env }, { overrides }).catch(async (error: unknown) => {
    await removeData();
    throw error;
  });

  const { fleet, api, live, log } = runtime;
  const shutdown = new Shutdown(log);
  shutdown.add(removeData);
  shutdown.add(() => runtime.close());
  try {
    if (postgresUrl === undefined && !fleet.project.providers.has(DEFAULT_PROVIDER)) {
      throw new ProjectError('The app has no SQLite migrations, so createTestTenant needs a postgresUrl.');
    }
    const { tenant: entry } = await registerTenant(fleet, { slug: 'test-tenant', settings: { ...settings } });
    shutdown.add(() => fleet.databases.drop(entry.databaseUrl));
    shutdown.add(() => live.close());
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
    // As a client would receive it, with plain objects that strict comparisons accept.
    return JSON.parse(JSON.stringify(result)) as FormattedExecutionResult;
  } finally {
    await session.close();
  }
}
