import type { Context, Events } from 'rowhouse';

const LOW_STOCK = 3;

/**
 * Handles `orderPlaced` by logging each of the order's products that is nearly sold out. Event handlers run after the
 * commit, so it never reports on an order that was rolled back.
 */
export async function warnOfLowStock({ orderId }: Events['orderPlaced'], { db, log }: Context): Promise<void> {
  const products = await db.product.findMany({
    where: { stock: { lte: LOW_STOCK }, orderLines: { some: { orderId } } },
    select: { sku: true, stock: true },
  });
  for (const product of products) log.warn(product, 'Stock is low');
}
