// A quiet tenant's p99 alone, and while another sends the same read of 20 orders down 200 connections.
import { setTimeout as sleep } from 'node:timers/promises';
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { tradeApp, twentyOrders } from '../fleets/trade.js';
import { Connection } from '../harness/connection.js';
import { duringFlood } from '../harness/flood.js';
import { load } from '../harness/load.js';
import { requestsFor } from '../harness/request.js';
import { startRowhouse, startStock } from '../harness/servers.js';
import { interleave, median, percentile } from '../harness/statistics.js';

const PAUSE_MILLISECONDS = 2;

/** The latencies of one request at a time, with a pause after each. */
async function probe(server, request, seconds) {
  const connection = await Connection.open(server.port);
  const latencies = [];
  try {
    for (const end = performance.now() + seconds * 1000; performance.now() < end; await sleep(PAUSE_MILLISECONDS)) {
      const started = performance.now();
      const answer = await connection.send(request.bytes);
      latencies.push(performance.now() - started);
      request.check(answer);
    }
  } finally {
    connection.close();
  }
  return latencies;
}

async function compare(bench, server, tenants, rounds) {
  const [quiet, loud] = requestsFor(tenants, twentyOrders);
  const seconds = bench.size(2, 0.3);
  await load(server, [quiet, loud], { seconds: seconds * 2 });
  const results = await interleave(bench.size(rounds, 1), {
    alone: () => probe(server, quiet, seconds),
    flooded: () => duringFlood(server, loud, 200, () => probe(server, quiet, seconds)),
  });
  await server.stop();
  const [alone, flooded] = [results.alone.flat(), results.flooded.flatMap(({ result }) => result)];
  return {
    'p50 alone': median(alone),
    'p99 alone': percentile(alone, 99),
    'p50 flooded': median(flooded),
    'p99 flooded': percentile(flooded, 99),
    "flood's answers/s": median(results.flooded.map(({ rate }) => rate)),
    refused: results.flooded.reduce((sum, { refused }) => sum + refused, 0),
  };
}

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  for (const placement of ['PostgreSQL databases', 'SQLite files']) {
    const fleet = await createFleet(bench, { app: tradeApp, placement, count: 2, postgres });
    const rows = {
      Rowhouse: await compare(bench, await startRowhouse(bench, fleet), fleet.tenants, 3),
      'The stock stack': await compare(bench, await startStock(bench, fleet), fleet.tenants, 1),
    };
    bench.table(`${placement}, ms`, rows);
    const ratio = rows.Rowhouse['p99 flooded'] / rows.Rowhouse['p99 alone'];
    bench.target(`A quiet tenant's p99 in a flood over alone, ${placement}`, ratio, { atMost: 3 });
  }
}
