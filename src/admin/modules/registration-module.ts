import type { Fleet } from '../../fleet/fleet.js';
import { importTenants } from '../../fleet/tenants/import/import-tenants.js';
import type { TenantInput } from '../../fleet/tenants/provision-tenant.js';
import { registerTenant } from '../../fleet/tenants/register-tenant.js';
import type { AdminModule } from '../admin-module.js';

const typeDefs = /* GraphQL */ `
  input RegisterTenantInput {
    "A DNS label, which becomes the tenant's subdomain."
    slug: String!
    "The slug, unless given."
    name: String
    "A database to adopt, or to create if it is missing. Without one, Rowhouse places the tenant."
    databaseUrl: String
    "The slug of the tenant whose settings it inherits."
    parent: String
    settings: JSON
  }

  type RegisteredTenant {
    tenant: Tenant!
    "It has the role \`owner\`, and is shown only this once."
    apiKey: String!
  }

  enum ImportOutcome {
    REGISTERED
    "It was registered before, and is left as it is."
    EXISTS
    "A dry run found nothing wrong with it."
    READY
    FAILED
  }

  type ImportResult {
    "Its place in the file, such as \`line 3\`."
    place: String!
    slug: String!
    outcome: ImportOutcome!
    "Shown only this once."
    apiKey: String
    "Why it failed."
    message: String
  }

  type ImportReport {
    results: [ImportResult!]!
    "The file's columns that Rowhouse has no use for."
    ignoredColumns: [String!]!
  }

  extend type Mutation {
    "Returns when the tenant can serve. After a failure, it can simply be sent again."
    registerTenant(input: RegisterTenantInput!): RegisteredTenant!
    "Registers the tenants of a CSV or JSON file. If any row is bad, none is registered, and \`extensions.problems\` names each."
    importTenants(text: String!, dryRun: Boolean = false): ImportReport!
  }
`;

/** The part of the admin API that registers tenants, singly or from a file. */
export function registrationModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Mutation: {
        registerTenant: (_, { input }: { input: TenantInput }) => registerTenant(fleet, input),
        importTenants: (_, { text, dryRun }: { text: string; dryRun: boolean | null }) =>
          importTenants(fleet, text, { dryRun: dryRun === true }),
      },
    },
  };
}
