import { createHash } from 'node:crypto';
import type { Context } from 'rowhouse';

const GOODS = {
  Kitchen: ['Bowl', 'Jug', 'Tray', 'Spoon'],
  Garden: ['Planter', 'Lantern', 'Bench', 'Bird Feeder'],
  Office: ['Desk Lamp', 'Bookend', 'Pen Pot', 'Letter Rack'],
};
const MATERIALS = ['Oak', 'Copper', 'Stoneware', 'Bamboo', 'Steel', 'Walnut'];
const TAGS = ['new', 'sale', 'gift', 'recycled'];
const CUSTOMERS = 12;
const ORDERS = 30;

/**
 * Fills a demo tenant with products, customers and orders. Its random choices are seeded by the slug, so each tenant
 * gets different data, and the same data every time.
 */
export async function fillWithDemoData({ db, services, tenant }: Context): Promise<void> {
  let draws = 0;
  const below = (limit: number) =>
    createHash('sha256').update(`${tenant.slug}:${draws++}`).digest().readUInt32BE() % limit;
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)] as Item;

  const tags = await db.tag.createManyAndReturn({ data: TAGS.map((name) => ({ name })), select: { id: true } });

  const products = [];
  for (const [name, goods] of Object.entries(GOODS)) {
    const category = await db.category.create({ data: { name } });
    for (const [index, good] of goods.entries()) {
      const product = await db.product.create({
        data: {
          sku: `${name.slice(0, 3).toUpperCase()}-${101 + index}`,
          name: `${pick(MATERIALS)} ${good}`,
          price: `${4 + below(120)}.${pick(['00', '50', '95'])}`,
          stock: index === 0 ? 0 : 200 + below(100),
          categoryId: category.id,
          tags: { connect: tags.filter(() => below(3) === 0) },
        },
      });
      products.push(product);
    }
  }

  const customers = await db.customer.createManyAndReturn({
    data: Array.from({ length: CUSTOMERS }, (_, index) => ({
      name: `Customer ${index + 1}`,
      email: `customer${index + 1}@${tenant.slug}.example`,
    })),
  });

  const inStock = products.filter(({ stock }) => stock > 0);
  for (let order = 0; order < ORDERS; order++) {
    const items = Array.from({ length: 1 + below(3) }, () => ({ productId: pick(inStock).id, quantity: 1 + below(2) }));
    await services.orders.place(pick(customers).id, items);
  }
}
