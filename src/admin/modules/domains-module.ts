import { domainToUnicode } from 'node:url';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { addDomain, removeDomain } from '../../fleet/tenants/domains.js';
import type { AdminContext, AdminModule } from '../admin-module.js';

const typeDefs = /* GraphQL */ `
  type Domain {
    "In lower case and punycode, as DNS has it."
    name: String!
    "As people read it."
    unicode: String!
  }

  extend type Tenant {
    "Its custom domains."
    domains: [Domain!]!
  }

  extend type Mutation {
    "\`domain\` may be in Unicode or punycode."
    addDomain(slug: String!, domain: String!): Tenant!
    removeDomain(slug: String!, domain: String!): Tenant!
  }
`;

interface DomainArgs {
  readonly slug: string;
  readonly domain: string;
}

/** The part of the admin API for tenants' custom domains. */
export function domainsModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Tenant: {
        domains: async (tenant: TenantEntry) =>
          (await fleet.catalog.domains.list(tenant.id)).map((name) => ({ name, unicode: domainToUnicode(name) })),
      },
      Mutation: {
        addDomain: (_, { slug, domain }: DomainArgs, { host }: AdminContext) => addDomain(fleet, slug, domain, host),
        removeDomain: (_, { slug, domain }: DomainArgs) => removeDomain(fleet, slug, domain),
      },
    },
  };
}
