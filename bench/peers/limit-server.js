// The limit: no GraphQL and no credentials. Each request is one prepared statement, whose JSON is sent on unread.
import http from 'node:http';
import pg from 'pg';
import { listen, settings } from './settings.js';

const PRODUCT = `SELECT json_build_object('id', id, 'name', name, 'unitPrice', unit_price::text,
  'unitsInStock', units_in_stock, 'discontinued', discontinued)::text FROM products WHERE id = $1`;

const LINES = `SELECT l.quantity, l.unit_price::text AS "unitPrice",
  (SELECT to_json(p) FROM (SELECT name FROM products WHERE id = l.product_id) p) AS product
  FROM order_lines l WHERE l.order_id = o.id ORDER BY l.product_id`;

const ORDERS = `SELECT json_build_object('nodes', json_agg(r))::text FROM (
  SELECT id, to_char(placed_at, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS "placedAt", freight::text,
    (SELECT to_json(c) FROM (SELECT company, country FROM customers WHERE id = o.customer_id) c) AS customer,
    (SELECT json_build_object('nodes', json_agg(l)) FROM (${LINES}) l) AS lines
  FROM orders o ORDER BY id DESC LIMIT 20) r`;

/** Two connections each make the same 40 that Rowhouse may use. */
const pools = new Map(
  settings.tenants.map(({ slug, databaseUrl }) => [
    `${slug}.localhost`,
    new pg.Pool({ connectionString: databaseUrl, max: 2, idleTimeoutMillis: 0 }),
  ]),
);

async function answer(request, response, body) {
  const { variables } = JSON.parse(body);
  const [name, text, values] = variables ? ['product', PRODUCT, [variables.id]] : ['orders', ORDERS, []];
  const { rows } = await pools.get(request.headers.host).query({ name, text, values, rowMode: 'array' });
  response.setHeader('content-type', 'application/json').end(`{"data":{"${name}":${rows[0][0]}}}`);
}

listen(
  http.createServer((request, response) => {
    let body = '';
    request.on('data', (chunk) => (body += chunk)).on('end', () => answer(request, response, body));
  }),
);
