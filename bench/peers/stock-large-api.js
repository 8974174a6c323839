// The Prisma client has all 50 models. The GraphQL schema has only what the measures ask for, which favours it.
import { byParent } from './stock-loaders.js';

export const typeDefs = `
  input OrganizationUpdateInput { notes: String }

  type Office { code: String! name: String! }
  type OfficeConnection { nodes: [Office!]! }
  type Organization { code: String! name: String! notes: String officeChildren: OfficeConnection! }

  type Query { organization(id: Int!): Organization }
  type Mutation { updateOrganization(id: Int!, data: OrganizationUpdateInput!): Organization! }
`;

export const resolvers = {
  Query: {
    organization: (_, { id }, { db }) => db.organization.findUnique({ where: { id } }),
  },
  Mutation: {
    updateOrganization: (_, { id, data }, { db }) => db.organization.update({ where: { id }, data }),
  },
  Organization: {
    officeChildren: ({ id }, _, { loaders }) => loaders.offices.load(id),
  },
};

export const createLoaders = (db) => ({ offices: byParent(db.office, 'parentId', { id: 'asc' }) });
