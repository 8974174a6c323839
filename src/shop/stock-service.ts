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

export class StockService {
  readonly #db: Db;

  constructor({ db }: Context) {
    this.#db = db;
  }

  /** Takes the items out of stock, or throws if one is short. */
  async take(items: readonly Item[]): Promise<void> {
    // Every order locks its products in the same order, so that two orders cannot wait for each other.
    for (const { productId, quantity } of items.toSorted((a, b) => a.productId - b.productId)) {
      if (quantity > MAX_STOCK) throw await this.#shortage({ productId, quantity });
      // The check and the change are one statement, so no other order can come between them.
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
