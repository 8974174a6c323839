import type { Context, Events } from 'rowhouse';

const LOW_STOCK = 3;

/** Runs after an order has been committed, so it never reports an order that was undone. */
export async function warnOfLowStock({ orderId }: Events['orderPlaced'], { db, log }: Context): Promise<void> {
  const products = await db.product.findMany({
    where: { stock: { lte: LOW_STOCK }, orderLines: { some: { orderId } } },
    select: { sku: true, stock: true },
  });
  for (const product of products) log.warn(product, 'Stock is low');
}
