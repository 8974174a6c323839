import { byId, byParent } from './stock-loaders.js';

// Dates and decimals are written by their own `toJSON`.
export const typeDefs = `
  scalar DateTime
  scalar Decimal
  enum SortOrder { asc desc }
  input OrderOrderByInput { id: SortOrder }
  input ProductUpdateInput { unitsInStock: Int }

  type Customer { id: Int! company: String! country: String! }
  type Product { id: Int! name: String! unitPrice: Decimal! unitsInStock: Int! discontinued: Boolean! }
  type OrderLine { quantity: Int! unitPrice: Decimal! product: Product! }
  type OrderLineConnection { nodes: [OrderLine!]! }
  type Order { id: Int! placedAt: DateTime! freight: Decimal! customer: Customer! lines: OrderLineConnection! }
  type OrderConnection { nodes: [Order!]! }

  type Query {
    product(id: Int!): Product
    orders(first: Int, orderBy: [OrderOrderByInput!]): OrderConnection!
  }
  type Mutation { updateProduct(id: Int!, data: ProductUpdateInput!): Product! }
`;

export const resolvers = {
  Query: {
    product: (_, { id }, { db }) => db.product.findUnique({ where: { id } }),
    orders: async (_, { first, orderBy }, { db }) => ({ nodes: await db.order.findMany({ take: first, orderBy }) }),
  },
  Mutation: {
    updateProduct: (_, { id, data }, { db }) => db.product.update({ where: { id }, data }),
  },
  Order: {
    customer: ({ customerId }, _, { loaders }) => loaders.customer.load(customerId),
    lines: ({ id }, _, { loaders }) => loaders.lines.load(id),
  },
  OrderLine: {
    product: ({ productId }, _, { loaders }) => loaders.product.load(productId),
  },
};

export const createLoaders = (db) => ({
  customer: byId(db.customer),
  product: byId(db.product),
  lines: byParent(db.orderLine, 'orderId', { productId: 'asc' }),
});
