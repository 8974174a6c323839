// 10,000 SQLite tenants of 50 models: the time to start beside that with 10, then memory over ten passes of them all.
import { createFleet } from '../fleets/create-fleet.js';
import { headOffice, largeApp } from '../fleets/large.js';
import { sendAll, timeOne } from '../harness/load.js';
import { Request, requestsFor } from '../harness/request.js';
import { startRowhouse } from '../harness/servers.js';
import { interleave, mapValues, median } from '../harness/statistics.js';

const PASSES = 10;

/** Most tables are empty, and take a page each. Small pages keep the fleet to 3 GB of disk. */
const SMALL_PAGES = 'PRAGMA journal_mode = DELETE; PRAGMA page_size = 1024; VACUUM; PRAGMA journal_mode = WAL';

/** From the start of the process to its first answer. */
async function timeStart(bench, fleet) {
  const tenant = fleet.tenants.at(-1);
  const started = performance.now();
  const server = await startRowhouse(bench, fleet);
  await timeOne(server, new Request(tenant, headOffice(tenant)));
  const milliseconds = performance.now() - started;
  await server.stop();
  return milliseconds;
}

export async function measure(bench) {
  const create = (count) =>
    createFleet(bench, { app: largeApp, placement: 'SQLite files', count, prepare: SMALL_PAGES });
  const [few, many] = [await create(10), await create(bench.size(10_000, 30))];

  const starts = await interleave(bench.size(5, 1), {
    '10 tenants': () => timeStart(bench, few),
    '10,000 tenants': () => timeStart(bench, many),
  });
  const times = mapValues(starts, (all) => ({ ms: median(all) }));
  bench.table('Start to first answer', times);
  bench.target('Start-up, 10,000 tenants over 10', times['10,000 tenants'].ms / times['10 tenants'].ms, {
    atMost: 1.2,
  });

  const server = await startRowhouse(bench, many);
  const requests = requestsFor(many.tenants, headOffice);
  const passes = {};
  for (let pass = 1; pass <= PASSES; pass++) {
    const { rate } = await sendAll(server, requests);
    passes[pass] = { MB: server.residentMegabytes(), 'requests/s': rate };
  }
  bench.table('Pass', passes);
  const sizes = Object.values(passes).map(({ MB }) => MB);
  bench.target('10,000 tenants, peak memory', server.peakMegabytes(), { atMost: 1000, unit: ' MB' });
  const growth = median(sizes.slice(-3)) / median(sizes.slice(1, 4));
  bench.target('10,000 tenants, memory in passes 8 to 10 over 2 to 4', growth, { atMost: 1.05 });
}
