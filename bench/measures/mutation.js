// A one-row update on 20 PostgreSQL tenants over 32 connections, beside the stock stack. Every commit is synced.
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { restock, tradeApp } from '../fleets/trade.js';
import { race } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startRowhouse, startStock } from '../harness/servers.js';

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  const count = bench.size(20, 2);
  const fleet = await createFleet(bench, { app: tradeApp, placement: 'PostgreSQL databases', count, postgres });
  const on = (server) => ({ server, requests: requestsFor(fleet.tenants, restock, 200) });
  const rates = await race(bench, 'Update one product', {
    Rowhouse: on(await startRowhouse(bench, fleet)),
    'The stock stack': on(await startStock(bench, fleet)),
  });
  bench.target('A one-row mutation, Rowhouse over the stock stack', rates.Rowhouse / rates['The stock stack'], {
    atLeast: 1,
  });
}
