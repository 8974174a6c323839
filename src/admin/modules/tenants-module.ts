import type { TenantFilter } from '../../catalog/tables/tenant-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantStatus } from '../../catalog/tenant-record.js';
import type { Fleet } from '../../fleet/fleet.js';
import { tenantUrl } from '../../fleet/tenants/tenant-url.js';
import type { AdminModule } from '../admin-module.js';
import { readPage, type PageArgs } from '../page.js';

const typeDefs = /* GraphQL */ `
  enum TenantStatus {
    "Its registration is under way, or was cut short."
    PROVISIONING
    ACTIVE
    SUSPENDED
    "It can be undeleted until it is purged."
    DELETED
  }

  enum PlacementKind {
    SQLITE_FILE
    POSTGRES_DATABASE
    POSTGRES_SCHEMA
  }

  "Where a tenant's data lives."
  type Placement {
    kind: PlacementKind!
    "The connection string without credentials or options."
    location: String!
    "The \`host:port\` of its PostgreSQL server."
    server: String
    "Rowhouse did not create the database, and will never drop it."
    adopted: Boolean!
  }

  type Tenant {
    "It never changes, unlike the slug."
    id: ID!
    slug: String!
    name: String!
    status: TenantStatus!
    "Where its GraphQL API is served."
    url: String!
    "Where its GraphiQL is served, or null if the explorer is off."
    explorerUrl: String
    placement: Placement!
    "The last migration that Rowhouse applied or saw applied."
    version: String
    createdAt: DateTime!
    deletedAt: DateTime
  }

  type TenantPage {
    nodes: [Tenant!]!
    totalCount: Int!
    pageInfo: PageInfo!
  }

  extend type Query {
    "The tenant with this slug, whatever its status."
    tenant(slug: String!): Tenant
    "In order of slug."
    tenants(
      first: Int = 20
      after: String
      "Part of a slug, name or custom domain. Case and accents do not matter."
      search: String
      status: [TenantStatus!] = [ACTIVE, SUSPENDED]
      version: String
      "A server's \`host:port\`."
      server: String
    ): TenantPage!
  }
`;

type TenantsArgs = PageArgs & Pick<TenantFilter, 'search' | 'version' | 'server'> & { status: TenantStatus[] | null };

/** The part of the admin API that finds and lists tenants. It defines the `Tenant` type that other modules extend. */
export function tenantsModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Query: {
        tenant: (_, { slug }: { slug: string }) => fleet.catalog.tenants.bySlug(slug),
        tenants: (_, args: TenantsArgs) => tenantPage(fleet, { ...args, statuses: args.status }, args),
      },
      Tenant: {
        url: ({ slug }: TenantEntry) => tenantUrl(fleet, slug),
        explorerUrl: ({ slug }: TenantEntry) =>
          fleet.settings.explorer ? tenantUrl(fleet, slug).replace(/graphql$/, 'graphiql') : null,
        placement: ({ placement, location, server, owned }: TenantEntry) => ({
          kind: placement,
          location,
          server,
          adopted: !owned,
        }),
      },
    },
  };
}

/** Resolves a `TenantPage`. Its `totalCount` is a function, so the count runs only if the query selects it. */
export async function tenantPage(
  { catalog: { tenants } }: Fleet,
  filter: TenantFilter,
  args: PageArgs,
): Promise<object> {
  const page = await readPage(
    args,
    (first) => tenants.page(filter, { first, after: args.after }),
    ({ slug }) => slug,
  );
  return { ...page, totalCount: () => tenants.count(filter) };
}
