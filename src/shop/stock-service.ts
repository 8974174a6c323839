import { type Context, type Db, RowhouseError } from 'rowhouse';

declare module 'rowhouse' {
  interface Services {
    stock: StockService;
  }
}

export interface Item {
  readonly productId: number;
  readonly quantity: number;
}

/** The most that an `Int` column holds, or can be compared with. */
const MAX_STOCK = 2 ** 31 - 1;

/** Keeps the products' stock. Resolvers reach it as `context.services.stock`. */
export class StockService {
  readonly #db: Db;

  constructor({ db }: Context) {
    this.#db = db;
  }

  /** Takes the items out of stock, or throws if one is short. */
  async take(items: readonly Item[]): Promise<void> {
    // Updating a product locks its row until the commit. If one order locked A and then B while another locked B and
    // then A, they would deadlock. So every order takes its products in the order of their ids.
    for (const { productId, quantity } of items.toSorted((a, b) => a.productId - b.productId)) {
      if (quantity > MAX_STOCK) throw await this.#shortage({ productId, quantity });
      // The check and the change are one statement. With a separate read, two orders could both see the last item in
      // stock, and then both take it.
      const { count } = await this.#db.product.updateMany({
        where: { id: productId, stock: { gte: quantity } },
        data: { stock: { decrement: quantity } },
      });
      if (count === 0) throw await this.#shortage({ productId, quantity });
    }
  }

  async #shortage({ productId, quantity }: Item): Promise<RowhouseError> {
    const product = await this.#db.product.findUniqueOrThrow({ where: { id: productId } });
    return new RowhouseError('CONFLICT', `"${product.name}" has ${product.stock} in stock, not ${quantity}.`, {
      extensions: { field: 'stock', productId },
    });
  }
}
