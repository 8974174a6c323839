// Resident memory for each tenant that has just read and written, on 50 models. No garbage collection is forced.
import assert from 'node:assert/strict';
import { createFleet } from '../fleets/create-fleet.js';
import { annotate, headOffice, largeApp } from '../fleets/large.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { load, sendAll } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startRowhouse, startStock } from '../harness/servers.js';

const TARGETS = { 'SQLite files': 0.5, 'PostgreSQL schemas': 0.1 };

const visits = (tenants) => [...requestsFor(tenants, headOffice), ...requestsFor(tenants, annotate)];

/** One tenant is busy first, so that what a process needs whatever its tenants is not counted as theirs. */
async function weigh(server, tenants) {
  await load(server, visits(tenants.slice(0, 1)), { connections: 8, count: 1500 });
  const before = server.residentMegabytes();
  await sendAll(server, visits(tenants));
  const after = server.residentMegabytes();
  const each = (after - before) / (tenants.length - 1);
  return { tenants: tenants.length, 'MB with one': before, 'MB with all': after, 'MB a tenant': each };
}

/** A tenant that had been evicted would weigh nothing. */
async function checkAllActive({ port }, { env, tenants }, gauges) {
  const headers = { authorization: `Bearer ${env.ROWHOUSE_ADMIN_TOKEN}` };
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`, { headers })).text();
  for (const gauge of gauges) assert.match(metrics, new RegExp(`^rowhouse_${gauge} ${tenants.length}$`, 'm'));
}

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  for (const [placement, atMost] of Object.entries(TARGETS)) {
    const fleet = await createFleet(bench, { app: largeApp, placement, count: bench.size(1000, 20), postgres });
    const [rowhouse, stock] = await Promise.all([startRowhouse(bench, fleet), startStock(bench, fleet)]);
    const rows = { Rowhouse: await weigh(rowhouse, fleet.tenants) };
    await checkAllActive(
      rowhouse,
      fleet,
      placement === 'SQLite files' ? ['clients', 'sqlite_open_files'] : ['clients'],
    );
    // Node's heap cannot hold 1,000 of these.
    rows['The stock stack'] = await weigh(stock, fleet.tenants.slice(0, bench.size(40, 3)));
    await Promise.all([rowhouse.stop(), stock.stop()]);
    bench.table(placement, rows);
    bench.target(`Memory for each active tenant, ${placement}`, rows.Rowhouse['MB a tenant'], { atMost, unit: ' MB' });
  }
}
