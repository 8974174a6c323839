// The first request of a tenant of 50 models that a warm process has never seen, beside the stock stack.
import { setTimeout as sleep } from 'node:timers/promises';
import { createFleet } from '../fleets/create-fleet.js';
import { headOffice, largeApp } from '../fleets/large.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { load, timeOne } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startRowhouse, startStock } from '../harness/servers.js';
import { interleave, mapValues, median } from '../harness/statistics.js';

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  const [warm, cold] = bench.size([15, 21], [1, 3]);

  for (const placement of ['SQLite files', 'PostgreSQL schemas', 'PostgreSQL databases']) {
    const fleet = await createFleet(bench, { app: largeApp, placement, count: warm + cold, postgres });
    const [rowhouse, stock] = await Promise.all([startRowhouse(bench, fleet), startStock(bench, fleet)]);
    const servers = { Rowhouse: rowhouse, 'The stock stack': stock };
    const requests = requestsFor(fleet.tenants, headOffice);
    for (const server of [rowhouse, stock]) await load(server, requests.slice(0, warm), { connections: 1, count: 600 });

    const firstRequest = (server) => async (round) => {
      // The other server may still be collecting its garbage.
      await sleep(100);
      return timeOne(server, requests[warm + round]);
    };
    const rows = mapValues(await interleave(cold, mapValues(servers, firstRequest)), (all) => ({ ms: median(all) }));
    await Promise.all([rowhouse.stop(), stock.stop()]);
    bench.table(placement, rows);
    const ratio = rows['The stock stack'].ms / rows.Rowhouse.ms;
    bench.target(`A cold tenant, times faster than the stock stack, ${placement}`, ratio, { atLeast: 10 });
  }
}
