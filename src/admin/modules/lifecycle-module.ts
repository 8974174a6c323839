import type { Fleet } from '../../fleet/fleet.js';
import { rotateDatabaseUrl } from '../../fleet/servers/rotate-credentials.js';
import {
  deleteTenant,
  renameTenant,
  resumeTenant,
  suspendTenant,
  undeleteTenant,
} from '../../fleet/tenants/lifecycle.js';
import { purgeTenant } from '../../fleet/tenants/purge-tenant.js';
import type { AdminModule } from '../admin-module.js';

const typeDefs = /* GraphQL */ `
  type PurgedTenant {
    slug: String!
    "The locations of the databases that were left in place, with their data."
    keptDatabases: [String!]!
  }

  extend type Mutation {
    "Answers its requests with TENANT_SUSPENDED."
    suspendTenant(slug: String!): Tenant!
    resumeTenant(slug: String!): Tenant!
    "Its id, data and keys stay. The old slug stops working, and is free for another tenant."
    renameTenant(slug: String!, newSlug: String, name: String): Tenant!
    "Answers its requests with TENANT_NOT_FOUND. It keeps its data, slug and domains until it is purged."
    deleteTenant(slug: String!): Tenant!
    "Brings it back with the status that it had."
    undeleteTenant(slug: String!): Tenant!
    "Forgets a deleted tenant for good, and drops the databases that Rowhouse created for it, unless \`keepDatabases\`."
    purgeTenant(slug: String!, keepDatabases: Boolean = false): PurgedTenant!
    "Gives a tenant a new connection string for the same data. It is tried first, and no request fails."
    rotateDatabaseUrl(slug: String!, databaseUrl: String!): Tenant!
  }
`;

interface BySlug {
  readonly slug: string;
}

/** The part of the admin API that suspends, renames, deletes and purges a tenant, or changes its connection string. */
export function lifecycleModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Mutation: {
        suspendTenant: (_, { slug }: BySlug) => suspendTenant(fleet, slug),
        resumeTenant: (_, { slug }: BySlug) => resumeTenant(fleet, slug),
        renameTenant: (_, { slug, newSlug, name }: BySlug & { newSlug?: string | null; name?: string | null }) =>
          renameTenant(fleet, slug, { slug: newSlug, name }),
        deleteTenant: (_, { slug }: BySlug) => deleteTenant(fleet, slug),
        undeleteTenant: (_, { slug }: BySlug) => undeleteTenant(fleet, slug),
        purgeTenant: (_, { slug, keepDatabases }: BySlug & { keepDatabases: boolean | null }) =>
          purgeTenant(fleet, slug, { keepDatabases: keepDatabases === true }),
        rotateDatabaseUrl: (_, { slug, databaseUrl }: BySlug & { databaseUrl: string }) =>
          rotateDatabaseUrl(fleet, slug, databaseUrl),
      },
    },
  };
}
