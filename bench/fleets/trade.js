// A trading company in the manner of Northwind: its app, its generated rows, and requests with their right answers.
import fs from 'node:fs';

const COUNTRIES = ['Brazil', 'France', 'Germany', 'Japan', 'Kenya', 'Mexico', 'Sweden'];
const CUSTOMERS = 90;
export const PRODUCTS = 80;
export const ORDERS = 1000;

const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1));

/** It never ends in 0, so every server spells it the same way. */
const price = (n) => `${(n * 37) % 200}.${n % 10}${1 + (n % 9)}`;

const customer = (id) => ({ id, company: `Trading Company ${id}`, country: COUNTRIES[id % COUNTRIES.length] });
const product = (id, slug) => ({
  id,
  name: `Product ${id} of ${slug}`,
  unitPrice: price(id),
  unitsInStock: (id * 13) % 120,
  discontinued: id % 11 === 0,
});
const order = (id) => ({
  id,
  placedAt: new Date(Date.UTC(2024, 0, 1, id * 7)).toISOString(),
  freight: price(id * 3),
  customerId: 1 + ((id * 31) % CUSTOMERS),
});
const linesOf = (orderId) =>
  numbered(1 + (orderId % 4), (n) => 1 + ((orderId * 17 + n * 23) % PRODUCTS))
    .sort((a, b) => a - b)
    .map((productId) => ({ orderId, productId, quantity: 1 + (productId % 30), unitPrice: price(productId) }));

export const tradeApp = {
  name: 'trade',
  role: 'clerk',
  write(dir) {
    fs.cpSync(new URL('../trade-app', import.meta.url), dir, { recursive: true });
    return dir;
  },
  async seed(db) {
    await db.customer.createMany({ data: numbered(CUSTOMERS, customer) });
    await db.product.createMany({ data: numbered(PRODUCTS, (id) => product(id, 'nobody')) });
    await db.order.createMany({ data: numbered(ORDERS, order) });
    await db.orderLine.createMany({ data: numbered(ORDERS, linesOf).flat() });
  },
  analyze: { sqlite: 'ANALYZE', postgresql: 'VACUUM ANALYZE' },
  sign: (slug) => `UPDATE products SET name = 'Product ' || id || ' of ${slug}'`,
};

export const oneProduct = ({ slug }, n) => {
  const id = 1 + (n % PRODUCTS);
  return {
    query: 'query Product($id: Int!) { product(id: $id) { id name unitPrice unitsInStock discontinued } }',
    postgraphile:
      'query Product($id: Int!) { product: productByRowId(rowId: $id) { id: rowId name unitPrice unitsInStock discontinued } }',
    variables: { id },
    data: { product: product(id, slug) },
  };
};

/** The newest orders, with their customers, lines and products. */
export const twentyOrders = ({ slug }) => ({
  query: `query Orders {
    orders(first: 20, orderBy: [{ id: desc }]) { nodes {
      id placedAt freight customer { company country }
      lines { nodes { quantity unitPrice product { name } } }
    } }
  }`,
  postgraphile: `query Orders {
    orders: allOrders(first: 20, orderBy: [PRIMARY_KEY_DESC]) { nodes {
      id: rowId placedAt freight customer: customerByCustomerId { company country }
      lines: orderLinesByOrderId(first: 20) { nodes { quantity unitPrice product: productByProductId { name } } }
    } }
  }`,
  data: { orders: { nodes: numbered(20, (n) => orderWithLines(ORDERS + 1 - n, slug)) } },
});

function orderWithLines(id, slug) {
  const { customerId, ...fields } = order(id);
  const { company, country } = customer(customerId);
  const nodes = linesOf(id).map(({ quantity, unitPrice, productId }) => {
    return { quantity, unitPrice, product: { name: product(productId, slug).name } };
  });
  return { ...fields, customer: { company, country }, lines: { nodes } };
}

export const restock = ({ slug }, n) => {
  const [id, units] = [1 + (n % PRODUCTS), n];
  return {
    query: `mutation Restock($id: Int!, $units: Int!) {
      updateProduct(id: $id, data: { unitsInStock: $units }) { id name unitsInStock }
    }`,
    variables: { id, units },
    data: { updateProduct: { id, name: product(id, slug).name, unitsInStock: units } },
  };
};

export const newProducts = (count) =>
  numbered(count, (n) => {
    const { name, unitPrice, unitsInStock, discontinued } = product(n, 'a batch');
    return { name, unitPrice, unitsInStock, discontinued };
  });
