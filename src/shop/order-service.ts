import { type Context, RowhouseError } from 'rowhouse';
import type { Item } from './stock-service.js';

declare module 'rowhouse' {
  interface Services {
    orders: OrderService;
  }
  interface Events {
    orderPlaced: { orderId: number };
  }
}

/** Places orders. Resolvers reach it as `context.services.orders`. */
export class OrderService {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /**
   * Stores an order at the products' current prices, and takes its items out of stock. It runs in the mutation's
   * transaction, so if an item is short, the order is rolled back too.
   */
  async place(customerId: number, items: readonly Item[]) {
    const { db, loaders, services, publish } = this.#context;
    if (!(await loaders.customer.load(customerId))) {
      throw new RowhouseError('NOT_FOUND', `There is no customer with the id ${customerId}.`);
    }
    const merged = mergeByProduct(items);
    const lines = await Promise.all(merged.map((item) => this.#price(item)));
    const order = await db.order.create({ data: { customerId } });
    await services.stock.take(merged);
    await db.orderLine.createMany({ data: lines.map((line) => ({ ...line, orderId: order.id })) });
    publish('orderPlaced', { orderId: order.id });
    return order;
  }

  async #price(item: Item) {
    const product = await this.#context.loaders.product.load(item.productId);
    if (!product) throw new RowhouseError('NOT_FOUND', `There is no product with the id ${item.productId}.`);
    return { ...item, unitPrice: product.price };
  }
}

function mergeByProduct(items: readonly Item[]): Item[] {
  if (items.length === 0) throw new RowhouseError('BAD_USER_INPUT', 'An order needs at least one item.');
  const quantities = new Map<number, number>();
  for (const { productId, quantity } of items) {
    if (quantity < 1) throw new RowhouseError('BAD_USER_INPUT', `A quantity must be 1 or more, not ${quantity}.`);
    quantities.set(productId, (quantities.get(productId) ?? 0) + quantity);
  }
  return [...quantities].map(([productId, quantity]) => ({ productId, quantity }));
}
