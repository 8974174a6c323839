// A page of 20 by cursor, nine tenths of the way through a million orders, beside the first page.
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { ORDERS, tradeApp } from '../fleets/trade.js';
import { Connection, encodeRequest } from '../harness/connection.js';
import { load } from '../harness/load.js';
import { Request } from '../harness/request.js';
import { startRowhouse } from '../harness/servers.js';
import { interleave, mapValues, median } from '../harness/statistics.js';

/** Orders with later ids are later, and each ten share a time, so a cursor must break ties. */
const MORE_ORDERS = {
  'PostgreSQL databases': (total) => `INSERT INTO orders (id, placed_at, freight, customer_id)
    SELECT n, timestamp '2025-01-01' + n / 10 * interval '1 second', 1, 1 FROM generate_series(${ORDERS + 1}, ${total}) n`,
  'SQLite files': (
    total,
  ) => `WITH RECURSIVE s(n) AS (SELECT ${ORDERS + 1} UNION ALL SELECT n + 1 FROM s WHERE n < ${total})
    INSERT INTO orders (id, placed_at, freight, customer_id)
    SELECT n, strftime('%Y-%m-%dT%H:%M:%f+00:00', '2025-01-01', (n / 10) || ' seconds'), 1, 1 FROM s`,
};

const ORDERINGS = { 'by key': '[{ id: desc }]', 'by an indexed time': '[{ placedAt: desc }, { id: desc }]' };

/** The cursor after `depth` rows, found once by the slow way. */
async function cursorAt(server, tenant, orderBy, depth) {
  const query = `{ orders(orderBy: ${orderBy}, page: ${depth / 20}, pageSize: 20) { pageInfo { endCursor } } }`;
  const connection = await Connection.open(server.port);
  const { body } = await connection.send(encodeRequest(tenant, query)).finally(() => connection.close());
  return JSON.parse(body).data.orders.pageInfo.endCursor;
}

function pageRequest(tenant, orderBy, after, firstId) {
  const nodes = Array.from({ length: 20 }, (_, n) => ({ id: firstId - n, freight: '1' }));
  return new Request(tenant, {
    query: `query Page($after: String) {
      orders(orderBy: ${orderBy}, first: 20, after: $after) { nodes { id freight } pageInfo { hasNextPage hasPreviousPage } }
    }`,
    variables: { after },
    data: { orders: { nodes, pageInfo: { hasNextPage: true, hasPreviousPage: after !== null } } },
  });
}

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  const total = bench.size(1_000_000, 20_000);
  const depth = total * 0.9;

  for (const [placement, moreOrders] of Object.entries(MORE_ORDERS)) {
    const fleet = await createFleet(bench, {
      app: tradeApp,
      placement,
      count: 1,
      postgres,
      prepare: moreOrders(total),
    });
    const [tenant] = fleet.tenants;
    const server = await startRowhouse(bench, fleet);

    for (const [name, orderBy] of Object.entries(ORDERINGS)) {
      const pages = {
        first: pageRequest(tenant, orderBy, null, total),
        deep: pageRequest(tenant, orderBy, await cursorAt(server, tenant, orderBy, depth), total - depth),
      };
      const time = (request) => async () =>
        median((await load(server, [request], { connections: 1, count: 200, seconds: 1 })).latencies);
      const results = await interleave(bench.size(15, 1), mapValues(pages, time));
      const rows = mapValues(results, (times) => ({ ms: median(times) }));
      bench.table(`A page ${name}, ${placement}`, rows);
      bench.target(`A deep page over the first, ${name}, ${placement}`, rows.deep.ms / rows.first.ms, { atMost: 1.5 });
    }
  }
}
