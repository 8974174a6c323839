import { makeExecutableSchema } from '@graphql-tools/schema';
import { GraphQLScalarType, type GraphQLSchema } from 'graphql';
import type { TenantApi } from '../api/tenant-api.js';
import { createScalars } from '../api/schema/scalars.js';
import type { Fleet } from '../fleet/fleet.js';
import type { AdminModule } from './admin-module.js';
import { auditModule } from './audit-module.js';
import { backupsModule } from './backups-module.js';
import { domainsModule } from './domains-module.js';
import { keysModule } from './keys-module.js';
import { lifecycleModule } from './lifecycle-module.js';
import { migrationsModule } from './migrations-module.js';
import { queryModule } from './query-module.js';
import { registrationModule } from './registration-module.js';
import { runsModule } from './runs-module.js';
import { serversModule } from './servers-module.js';
import { settingsModule } from './settings-module.js';
import { tenantsModule } from './tenants-module.js';
import type { Traffic } from './traffic.js';
import { transferModule } from './transfer-module.js';
import { usageModule } from './usage-module.js';

export interface AdminParts {
  readonly traffic: Traffic;
  readonly api: TenantApi;
}

/** The admin API. Its resolvers only translate: the CLI calls the same operations of `fleet`. */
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
