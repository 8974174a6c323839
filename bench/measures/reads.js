// Two reads on 20 PostgreSQL tenants over 32 connections, beside the stock stack, PostGraphile and the limit.
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { oneProduct, PRODUCTS, tradeApp, twentyOrders } from '../fleets/trade.js';
import { race } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startLimit, startPostGraphile, startRowhouse, startStock } from '../harness/servers.js';

const READS = [
  { title: 'One product by id', make: oneProduct, each: PRODUCTS },
  { title: '20 orders with customer, lines and products', make: twentyOrders, each: 1 },
];

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench, { max_connections: 400 });
  const count = bench.size(20, 2);
  const fleet = await createFleet(bench, { app: tradeApp, placement: 'PostgreSQL databases', count, postgres });
  const [first] = fleet.tenants;
  const [rowhouse, logging, postgraphile, stock, limit] = await Promise.all([
    startRowhouse(bench, fleet),
    startRowhouse(bench, fleet, { env: { LOG_LEVEL: 'info' } }),
    startPostGraphile(bench, first),
    startStock(bench, fleet),
    startLimit(bench, fleet),
  ]);

  for (const { title, make, each } of READS) {
    const on = (server) => ({ server, requests: requestsFor(fleet.tenants, make, each) });
    const reworded = (tenant, n) => ({ ...make(tenant, n), query: make(tenant, n).postgraphile });
    const rates = await race(bench, title, {
      Rowhouse: on(rowhouse),
      PostGraphile: { server: postgraphile, requests: requestsFor([first], reworded, each) },
      'Rowhouse, logging each request': on(logging),
      'The stock stack': on(stock),
      'The limit': on(limit),
    });
    bench.target(`${title}, Rowhouse over PostGraphile`, rates.Rowhouse / rates.PostGraphile, { atLeast: 1 });
  }
}
