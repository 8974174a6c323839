import fs from 'node:fs';
import path from 'node:path';
import { printSchema } from 'graphql';
import config from '../../rowhouse.config.js';
import { packageRoot } from '../../src/project/package-root.js';
import { addUser, PASSWORD } from '../access/sign-in.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { until } from '../writes/library-app.js';
import { connectLive } from '../writes/live-client.js';

const PLACE_ORDER = `mutation ($customerId: Int, $items: [OrderItemInput!]!) {
  order: placeOrder(customerId: $customerId, items: $items) { id total lines { nodes { productId quantity } } }
}`;

describe.each(engines)('the shop on %s', (engine) => {
  let app, owner, customerId;
  let products = 0;
  beforeAll(async () => {
    app = await startApp({ dir: packageRoot, config, engine });
    owner = await app.register('acme');
    customerId = (await owner.data('mutation { createCustomer(data: { email: "c@x", name: "C" }) { id } }'))
      .createCustomer.id;
  });
  afterAll(() => app?.stop());

  async function addProduct(stock, price = '10') {
    const data = { sku: `P${++products}`, name: 'Jug', stock, price };
    return (await owner.data('mutation ($data: ProductCreateInput!) { createProduct(data: $data) { id } }', { data }))
      .createProduct.id;
  }
  const stockOf = async (id) => (await owner.data(`{ product(id: ${id}) { stock } }`)).product.stock;
  const orderCount = async (client = owner) => (await client.data('{ orders { totalCount } }')).orders.totalCount;

  test('has the API that schema.graphql shows; `npx rowhouse schema > schema.graphql` renews that', () => {
    const stored = fs.readFileSync(path.join(packageRoot, 'schema.graphql'), 'utf8');
    expect(stored.replaceAll('\r\n', '\n').trimEnd()).toBe(printSchema(app.runtime.api.schema));
  });

  test('places an order at exact prices, which later changes leave alone', async () => {
    const [jug, bowl] = [await addProduct(9, '0.10'), await addProduct(9, '19.99')];
    const items = [{ productId: bowl }, { productId: jug, quantity: 2 }, { productId: jug }];
    const { order } = await owner.data(PLACE_ORDER, { customerId, items });
    expect(order).toMatchObject({
      total: '20.29',
      lines: {
        nodes: [
          { productId: jug, quantity: 3 },
          { productId: bowl, quantity: 1 },
        ],
      },
    });
    expect([await stockOf(jug), await stockOf(bowl)]).toEqual([6, 8]);
    await owner.data(`mutation { updateProduct(id: ${jug}, data: { price: "99" }) { id } }`);
    expect((await owner.data(`{ order(id: ${order.id}) { total } }`)).order.total).toBe('20.29');
  });

  test('sells exactly ten when fifty orders for the last ten come at once', async () => {
    const [productId, before] = [await addProduct(10), await orderCount()];
    const answers = await Promise.all(
      Array.from({ length: 50 }, () => owner(PLACE_ORDER, { customerId, items: [{ productId }] })),
    );
    expect(answers.map(({ code }) => code ?? 'sold').sort()).toEqual([
      ...Array(40).fill('CONFLICT'),
      ...Array(10).fill('sold'),
    ]);
    expect([await stockOf(productId), await orderCount()]).toEqual([0, before + 10]);
  });

  test('does not deadlock on orders that name the same products in opposite orders', async () => {
    const items = [{ productId: await addProduct(20) }, { productId: await addProduct(20) }];
    const order = (_, index) => owner.data(PLACE_ORDER, { customerId, items: index % 2 ? items : items.toReversed() });
    await Promise.all(Array.from({ length: 20 }, order));
    expect(await Promise.all(items.map(({ productId }) => stockOf(productId)))).toEqual([0, 0]);
  });

  test.each([
    [
      'an item that is short',
      (productId) => ({ items: [{ productId, quantity: 2 }] }),
      'CONFLICT',
      'has 1 in stock, not 2',
    ],
    [
      'an absurd quantity',
      (productId) => ({ items: Array(2).fill({ productId, quantity: 2 ** 31 - 1 }) }),
      'CONFLICT',
      'has 1 in stock',
    ],
    ['a negative quantity', (productId) => ({ items: [{ productId, quantity: -1 }] }), 'BAD_USER_INPUT', '1 or more'],
    ['an unknown product', () => ({ items: [{ productId: 9999 }] }), 'NOT_FOUND', 'no product'],
    ['an unknown customer', () => ({ items: [], customerId: 9999 }), 'NOT_FOUND', 'no customer'],
  ])('stores nothing of an order with %s', async (_, fault, code, message) => {
    const [plenty, scarce, before] = [await addProduct(5), await addProduct(1), await orderCount()];
    const { items, ...rest } = fault(scarce);
    const answer = await owner(PLACE_ORDER, { customerId, items: [{ productId: plenty }, ...items], ...rest });
    expect(answer).toMatchObject({ code, data: null, text: expect.stringContaining(message) });
    expect([await stockOf(plenty), await stockOf(scarce), await orderCount()]).toEqual([5, 1, before]);
  });

  test('warns when an order leaves little in stock', async () => {
    await owner.data(PLACE_ORDER, { customerId, items: [{ productId: await addProduct(4) }] });
    expect(await until(() => app.logs.find(({ sku }) => sku === `P${products}`))).toMatchObject({
      level: 'warn',
      stock: 3,
    });
  });

  test('lets anyone browse products, and no more', async () => {
    const [gone, left] = [await addProduct(0), await addProduct(1)];
    const anyone = app.at(owner.host);
    const browse = (inStock) =>
      anyone.data(`{ products(where: { inStock: ${inStock}, id: { gte: ${gone} } }) { nodes { id } } }`);
    expect([(await browse(true)).products.nodes, (await browse(false)).products.nodes]).toEqual([
      [{ id: left }],
      [{ id: gone }],
    ]);
    for (const query of ['{ orders { totalCount } }', '{ products { nodes { orderLines { totalCount } } } }']) {
      expect((await anyone(query)).code).toBe('UNAUTHENTICATED');
    }
    expect((await anyone(PLACE_ORDER, { customerId, items: [{ productId: left }] })).code).toBe('UNAUTHENTICATED');
  });

  test('lets customers sign up, and place, see and watch only their own orders', async () => {
    const { signUp } = await app
      .at(owner.host)
      .data(`mutation { signUp(email: "ann@example.com", password: "${PASSWORD}") { accessToken } }`);
    const [ann, bob] = [app.at(owner.host, signUp.accessToken), await addUser(app, owner, 'customer')];
    const items = [{ productId: await addProduct(9) }];
    const orders = await connectLive(app, ann).watch('orderChanged { node { id total } }');
    const bobs = (await bob.data(PLACE_ORDER, { items })).order;
    const anns = (await ann.data(PLACE_ORDER, { items })).order;

    expect(await orders.take()).toEqual([{ node: { id: anns.id, total: '10' } }]);
    expect(
      await ann.data(`{ orders { nodes { id } } order(id: ${bobs.id}) { id } orderLines { totalCount } }`),
    ).toEqual({
      orders: { nodes: [{ id: anns.id }] },
      order: null,
      orderLines: { totalCount: 1 },
    });
    expect((await ann(PLACE_ORDER, { customerId, items })).code).toBe('FORBIDDEN');
    for (const field of [
      `createOrder(data: { customerId: ${customerId} })`,
      `updateOrderLine(orderId: ${anns.id}, productId: ${items[0].productId}, data: { unitPrice: "0" })`,
      `updateCustomers(where: { id: { gt: 0 } }, data: { userId: "${bob.id}" })`,
    ]) {
      expect((await ann(`mutation { ${field} { __typename } }`)).code).toBe('FORBIDDEN');
    }
  });

  test('lets staff manage stock, but not change a price by any way', async () => {
    const [staff, id] = [await owner.as('staff'), await addProduct(1)];
    await staff.data(`mutation { updateProduct(id: ${id}, data: { stock: 7 }) { id } }`);
    expect((await staff(`mutation { updateProduct(id: ${id}, data: { stock: -1 }) { id } }`)).code).toBe(
      'BAD_USER_INPUT',
    );
    for (const field of [
      `updateProduct(id: ${id}, data: { price: "1" })`,
      `updateProducts(where: { id: { equals: ${id} } }, data: { price: "1" })`,
      `upsertProduct(data: { id: ${id}, sku: "x", name: "x", price: "1" })`,
      `updateProduct(id: ${id}, data: { category: { create: { name: "x" } } })`,
      `deleteProduct(id: ${id})`,
    ]) {
      expect((await staff(`mutation { ${field} { __typename } }`)).code).toBe('FORBIDDEN');
    }
    expect((await staff.data(`{ product(id: ${id}) { stock price } }`)).product).toEqual({ stock: 7, price: '10' });
  });

  test('keeps a product that has been ordered, and says what points at it', async () => {
    const productId = await addProduct(9);
    await owner.data(PLACE_ORDER, { customerId, items: [{ productId }] });
    const { errors } = await owner(`mutation { deleteProduct(id: ${productId}) { id } }`);
    expect(errors).toMatchObject([{ extensions: { code: 'CONFLICT', field: 'productId' } }]);
  });

  test('runs the examples in the docs', async () => {
    const reader = await app.register('docs');
    const examples = (page) =>
      Array.from(
        fs.readFileSync(path.join(packageRoot, 'docs/guides', page), 'utf8').matchAll(/```graphql(.*?)```/gs),
        ([, text]) => text,
      );
    const [subscription] = examples('subscribe-to-changes.md');
    const changes = await connectLive(app, reader).watch(subscription.replace(/^\s*subscription {|}\s*$/g, ''));
    for (const example of examples('write-data.md')) await reader.data(example);
    for (const example of examples('query-data.md')) await reader.data(example);
    expect(await changes.take()).toEqual([
      { kind: 'CREATED', node: { sku: 'L-1', stock: 0, category: { name: 'Lighting' } } },
    ]);
  });

  test('fills a demo tenant, whose totals take one statement for all orders', async () => {
    const demo = await app.register('demo');
    await app.rowhouse.withTenant('demo', (context) => context.db.$transaction(() => config.demo(context)));
    const { data, extensions } = await demo(
      '{ orders(first: 100) { nodes { total } } }',
      {},
      { 'rowhouse-trace': 'sql' },
    );
    expect(data.orders.nodes.filter(({ total }) => Number(total) > 0)).toHaveLength(30);
    expect(extensions.sql).toHaveLength(2);
  });
});
