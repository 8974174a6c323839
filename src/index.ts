export { type ErrorCode, RowhouseError } from './errors.js';
export type { ForEachTenantOptions, TenantResult } from './fleet/runs/for-each-tenant.js';
export { type Config, defineConfig } from './project/config.js';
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
export { createRowhouse, type Rowhouse } from './server/create-rowhouse.js';
export type { ForApollo, ForApolloOptions } from './server/apollo/for-apollo.js';
export type { RowhouseOptions } from './runtime/runtime.js';
