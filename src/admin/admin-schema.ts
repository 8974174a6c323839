import { makeExecutableSchema } from '@graphql-tools/schema';
import { GraphQLScalarType, type GraphQLSchema } from 'graphql';
import { createScalars } from '../api/schema/scalars.js';
import type { TenantApi } from '../api/tenant-api.js';
import type { Fleet } from '../fleet/fleet.js';
import type { AdminModule } from './admin-module.js';
import { auditModule } from './modules/audit-module.js';
import { backupsModule } from './modules/backups-module.js';
import { domainsModule } from './modules/domains-module.js';
import { keysModule } from './modules/keys-module.js';
import { lifecycleModule } from './modules/lifecycle-module.js';
import { migrationsModule } from './modules/migrations-module.js';
import { queryModule } from './modules/query-module.js';
import { registrationModule } from './modules/registration-module.js';
import { runsModule } from './modules/runs-module.js';
import { serversModule } from './modules/servers-module.js';
import { settingsModule } from './modules/settings-module.js';
import { tenantsModule } from './modules/tenants-module.js';
import { transferModule } from './modules/transfer-module.js';
import { usageModule } from './modules/usage-module.js';
import type { Traffic } from './traffic.js';

/** What the admin API needs besides the fleet. */
export interface AdminParts {
  readonly traffic: Traffic;
  /** The tenant API, on which `queryTenants` runs its query. */
  readonly api: TenantApi;
}

/**
 * Builds the GraphQL schema of the admin API from its modules. The resolvers hold no rules of their own: they call the
 * same functions in `fleet/` and `catalog/` as the CLI does.
 */
export function createAdminSchema(fleet: Fleet, parts: AdminParts): GraphQLSchema {
  const modules = [
    baseModule(),
    tenantsModule(fleet),
    registrationModule(fleet),
    lifecycleModule(fleet),
    keysModule(fleet),
    domainsModule(fleet),
    settingsModule(fleet),
    usageModule(fleet, parts.traffic),
    serversModule(fleet),
    runsModule(fleet),
    migrationsModule(fleet),
    backupsModule(fleet),
    transferModule(fleet),
    queryModule(fleet, parts.api),
    auditModule(fleet),
  ];
  return makeExecutableSchema({
    typeDefs: modules.map(({ typeDefs }) => typeDefs),
    resolvers: modules.map(({ resolvers }) => resolvers),
  });
}

/** The scalars and root types that the other modules use and extend. */
function baseModule(): AdminModule {
  const { DateTime, Json } = createScalars();
  return {
    typeDefs: /* GraphQL */ `
      scalar DateTime
      scalar JSON
      type Query
      type Mutation

      type PageInfo {
        hasNextPage: Boolean!
        "Pass it as \`after\` for the next page."
        endCursor: String
      }
    `,
    resolvers: { DateTime, JSON: new GraphQLScalarType({ ...Json.toConfig(), name: 'JSON' }) },
  };
}
