import { type Context, RowhouseError } from 'rowhouse';
import type { Item } from './stock-service.js';

/** The shop's own mutation, `placeOrder`, which it adds to the generated API. */
export const typeDefs = /* GraphQL */ `
  input OrderItemInput {
    productId: Int!
    quantity: Int! = 1
  }

  extend type Mutation {
    """
    Places an order and takes its items out of stock. If an item is short, nothing is stored.
    Customers order for themselves; staff name the customer.
    """
    placeOrder(customerId: Int, items: [OrderItemInput!]!): Order!
  }
`;

interface PlaceOrderArguments {
  customerId?: number | null;
  items: Item[];
}

export const resolvers = {
  Mutation: {
    async placeOrder(_: unknown, { customerId, items }: PlaceOrderArguments, context: Context) {
      return context.services.orders.place(await buyer(customerId ?? undefined, context), items);
    },
  },
};

/**
 * The id of the customer whom the order is for. Access rules do not restrict `context.db`, so this check is all that
 * keeps one customer from ordering in another's name.
 */
async function buyer(customerId: number | undefined, context: Context): Promise<number> {
  if (context.caller.role !== 'customer') {
    if (customerId === undefined) throw new RowhouseError('BAD_USER_INPUT', 'Name the buyer with "customerId".');
    return customerId;
  }
  const ownId = await ownCustomerId(context);
  if (customerId !== undefined && customerId !== ownId) {
    throw new RowhouseError('FORBIDDEN', 'Customers can order only for themselves. Leave "customerId" out.');
  }
  return ownId;
}

/** The id of the signed-in user's `Customer` row, which is created with their first order. */
async function ownCustomerId({ caller: { id: userId, email }, db }: Context): Promise<number> {
  if (userId === undefined || email === undefined) {
    throw new RowhouseError('FORBIDDEN', 'Sign in as a user to place an order.');
  }
  const customer = await db.customer.upsert({
    where: { userId },
    create: { userId, email, name: email },
    update: { userId },
  });
  return customer.id;
}
