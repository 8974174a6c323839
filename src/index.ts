// The public API. Whatever is exported here must keep working in every later release, so export little.

import { RowhouseError } from './errors.js';
import { defineConfig } from './project/config.js';
import { openRuntime, type RowhouseOptions } from './runtime/runtime.js';
import { assembleRowhouse, type Rowhouse } from './server/create-rowhouse.js';

export { defineConfig, RowhouseError, type Rowhouse, type RowhouseOptions };
export type { ErrorCode } from './errors.js';
export type { ForEachTenantOptions, TenantResult } from './fleet/runs/for-each-tenant.js';
export type { Config } from './project/config.js';
export type {
  Caller,
  Context,
  Db,
  Events,
  Log,
  Register,
  Services,
  Tenant,
  TenantSettings,
} from './project/context.js';
export type { ForApollo, ForApolloOptions } from './server/apollo/for-apollo.js';

/**
 * Reads an app's schema, configuration and settings, and opens its catalog of tenants. Nothing is served until you call
 * `listen` or register `plugin`. Call `close` when you are done.
 *
 * @example
 * ```ts
 * import { createRowhouse } from 'rowhouse';
 *
 * const rowhouse = await createRowhouse();
 * await rowhouse.registerTenant({ slug: 'acme' });
 * await rowhouse.withTenant('acme', ({ db }) => db.category.create({ data: { name: 'Tools' } }));
 * await rowhouse.listen(); // The tenant's API is at http://acme.localhost:4000/graphql.
 * ```
 */
export async function createRowhouse(options: RowhouseOptions = {}): Promise<Rowhouse> {
  // Every value that this file exports, for the app's configuration to import.
  const rowhouse = { createRowhouse, defineConfig, RowhouseError };
  return assembleRowhouse(await openRuntime(options, rowhouse, { logTo: 'stdout' }));
}
