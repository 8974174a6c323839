import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import {
  createApiKey,
  expireApiKey,
  knownRoles,
  revokeApiKey,
  type ApiKeyInput,
} from '../../fleet/tenants/api-keys.js';
import type { AdminModule } from '../admin-module.js';

const typeDefs = /* GraphQL */ `
  enum ApiKeyStatus {
    ACTIVE
    EXPIRED
    REVOKED
  }

  "What is known of a key. The key itself is not stored."
  type ApiKey {
    id: ID!
    "The key's first characters."
    prefix: String!
    name: String
    role: String!
    status: ApiKeyStatus!
    createdAt: DateTime!
    expiresAt: DateTime
    revokedAt: DateTime
  }

  type CreatedApiKey {
    "Shown only this once."
    apiKey: String!
    key: ApiKey!
  }

  extend type Tenant {
    "Oldest first, revoked ones included."
    apiKeys: [ApiKey!]!
  }

  extend type Query {
    "\`owner\`, and the roles that the app's access rules name."
    roles: [String!]!
  }

  extend type Mutation {
    createApiKey(slug: String!, role: String!, name: String, expiresAt: DateTime): CreatedApiKey!
    "Stops a key at a time, which is now unless given. With \`at: null\` it never expires. \`id\` may be its prefix."
    expireApiKey(slug: String!, id: ID!, at: DateTime): ApiKey!
    "Stops a key for good. \`id\` may be its prefix."
    revokeApiKey(slug: String!, id: ID!): ApiKey!
  }
`;

interface KeyArgs {
  readonly slug: string;
  readonly id: string;
}

/** The part of the admin API for tenants' API keys. */
export function keysModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Tenant: { apiKeys: (tenant: TenantEntry) => fleet.catalog.apiKeys.list(tenant.id) },
      Query: { roles: () => knownRoles(fleet) },
      Mutation: {
        createApiKey: (_, { slug, ...input }: ApiKeyInput & { slug: string }) => createApiKey(fleet, slug, input),
        expireApiKey: (_, { slug, id, at = new Date() }: KeyArgs & { at?: Date | null }) =>
          expireApiKey(fleet, slug, id, at),
        revokeApiKey: (_, { slug, id }: KeyArgs) => revokeApiKey(fleet, slug, id),
      },
    },
  };
}
