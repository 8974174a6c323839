// A flood of queries that are each seen once, beside the same server with its document cache taken out.
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { oneProduct, tradeApp } from '../fleets/trade.js';
import { sendAll } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { LIVE_HEAP_FLAGS, startRowhouse } from '../harness/servers.js';
import { interleave, mapValues, median } from '../harness/statistics.js';

const NO_CACHE = new URL('../peers/no-cache.js', import.meta.url).href;

/** Two rounds of one server differ by this much, so a smaller difference between two servers shows nothing. */
const NOISE = 0.05;

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  const fleet = await createFleet(bench, { app: tradeApp, placement: 'PostgreSQL databases', count: 4, postgres });
  const [warmUp, rounds, each] = bench.size([4, 9, 500], [1, 2, 50]);
  const servers = {
    Rowhouse: await startRowhouse(bench, fleet, { flags: LIVE_HEAP_FLAGS }),
    'With no cache': await startRowhouse(bench, fleet, { flags: [...LIVE_HEAP_FLAGS, '--import', NO_CACHE] }),
  };

  let queries = 0;
  function oneOff(tenant, n) {
    const { variables, data } = oneProduct(tenant, n);
    const alias = `p${queries++}`;
    const query = `{ ${alias}: product(id: ${variables.id}) { id name unitPrice unitsInStock discontinued } }`;
    return { query, data: { [alias]: data.product } };
  }
  const floods = mapValues(servers, (server) => () => sendAll(server, requestsFor(fleet.tenants, oneOff, each), 32));

  // Resident memory swings by tens of megabytes as V8 resizes its heap, which would hide a leak or feign one.
  await interleave(warmUp, floods);
  const rows = {};
  for (const [name, server] of Object.entries(servers)) rows[name] = { 'live MB before': await server.liveMegabytes() };
  const results = await interleave(rounds, floods);
  for (const [name, server] of Object.entries(servers)) {
    rows[name]['resident MB'] = server.residentMegabytes();
    rows[name]['live MB after'] = await server.liveMegabytes();
    rows[name]['requests/s'] = median(results[name].map(({ rate }) => rate));
  }
  bench.table(`${rounds * each * fleet.tenants.length} one-off queries`, rows);
  const { Rowhouse: cached, 'With no cache': bare } = rows;
  bench.target('One-off queries, rate over that with no cache', cached['requests/s'] / bare['requests/s'], {
    atLeast: 1 - NOISE,
  });
  bench.target('One-off queries, growth of the live heap', cached['live MB after'] / cached['live MB before'], {
    atMost: 1 + NOISE,
  });
}
