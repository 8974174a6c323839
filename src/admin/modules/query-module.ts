import type { TenantApi } from '../../api/tenant-api.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { AdminModule } from '../admin-module.js';
import { mapTenantPage, type SlugPageArgs } from '../map-tenant-page.js';
import { queryTenants, type FleetQuery } from '../query-tenants.js';

const typeDefs = /* GraphQL */ `
  type TenantError {
    message: String!
    code: String!
    path: JSON
  }

  type TenantAnswer {
    slug: String!
    data: JSON
    errors: [TenantError!]!
  }

  type TenantAnswerPage {
    nodes: [TenantAnswer!]!
    pageInfo: PageInfo!
  }

  extend type Query {
    "Runs one query of the tenant API on a page of tenants, in order of slug, as their owner. A mutation is refused."
    queryTenants(
      query: String!
      variables: JSON
      operationName: String
      "The default is every active tenant."
      slugs: [String!]
      first: Int = 20
      after: String
    ): TenantAnswerPage!
  }
`;

/** The part of the admin API that runs one tenant API query on many tenants. */
export function queryModule(fleet: Fleet, api: TenantApi): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Query: {
        queryTenants: (_, args: FleetQuery & SlugPageArgs) =>
          mapTenantPage(fleet, args, ['ACTIVE'], (slugs) => queryTenants(fleet, api, args, { slugs })),
      },
    },
  };
}
