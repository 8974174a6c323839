// 64 clients go round 500 PostgreSQL databases. Rowhouse has a budget of 40, and the server allows its default of 100.
import { createFleet } from '../fleets/create-fleet.js';
import { runSql, startBenchPostgres } from '../fleets/postgres.js';
import { oneProduct, restock, tradeApp } from '../fleets/trade.js';
import { load } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startRowhouse, startStock } from '../harness/servers.js';
import { percentile } from '../harness/statistics.js';

const BUDGET = 40;

const SETTINGS = {
  max_connections: 100,
  logging_collector: 'on',
  log_rotation_size: 0,
  log_connections: 'on',
  log_disconnections: 'on',
};

const readLog = async (postgres) =>
  (await runSql(postgres, 'SELECT pg_read_file(pg_current_logfile()) AS text'))[0].text;

/** The most tenant sessions that were ever open, from the server's own log. Sampling would miss a short peak. */
function peakSessions(log) {
  let [open, peak] = [0, 0];
  for (const [, event] of log.matchAll(/(connection authorized|disconnection): .*database=(?!postgres\b)/g)) {
    open += event === 'disconnection' ? -1 : 1;
    peak = Math.max(peak, open);
  }
  return peak;
}

/** One request in four writes, to a row that none reads. */
const mixed = (tenant, n) => ((n + tenant.id.charCodeAt(0)) % 4 === 0 ? restock(tenant, 0) : oneProduct(tenant, 1));

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench, SETTINGS);
  const count = bench.size(500, 5);
  const fleet = await createFleet(bench, { app: tradeApp, placement: 'PostgreSQL databases', count, postgres });
  const requests = requestsFor(fleet.tenants, mixed, 4);

  async function press(server) {
    const { length } = await readLog(postgres);
    const options = { connections: 64, count: requests.length, countFailures: true };
    const { sent, failed, rate, latencies } = await load(server, requests, options);
    await server.stop();
    const sessions = peakSessions((await readLog(postgres)).slice(length));
    return { sent, failed, 'most connections': sessions, 'answers/s': rate, 'p99 ms': percentile(latencies, 99) };
  }

  const rows = {
    Rowhouse: await press(await startRowhouse(bench, fleet, { env: { ROWHOUSE_MAX_CONNECTIONS: String(BUDGET) } })),
    'The stock stack': await press(await startStock(bench, fleet)),
  };
  bench.table(`${count} databases`, rows);
  bench.target('500 databases, failed requests', rows.Rowhouse.failed, { atMost: 0, unit: '' });
  bench.target('500 databases, most connections', rows.Rowhouse['most connections'], { atMost: BUDGET, unit: '' });
}
