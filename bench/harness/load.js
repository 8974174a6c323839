import { Connection } from './connection.js';
import { interleave, mapValues, median, percentile } from './statistics.js';

/**
 * Sends `requests` in order, round and round, over `connections` that each wait for their answer. It ends after
 * `count` requests or `seconds`. A wrong answer throws, or with `countFailures` is counted.
 */
export async function load(server, requests, options) {
  const { connections = 32, seconds = 120, count = 5_000_000, countFailures = false } = options;
  const open = await Promise.all(Array.from({ length: connections }, () => Connection.open(server.port)));
  const latencies = [];
  let [sent, failed] = [0, 0];
  const cpuBefore = server.cpuMilliseconds();
  const started = performance.now();

  async function drive(connection) {
    for (let now = started; sent < count && now < started + seconds * 1000;) {
      const request = requests[sent++ % requests.length];
      const answer = await connection.send(request.bytes);
      latencies.push(-now + (now = performance.now()));
      try {
        request.check(answer);
      } catch (error) {
        if (!countFailures) throw error;
        failed++;
      }
    }
  }

  try {
    await Promise.all(open.map(drive));
  } finally {
    for (const connection of open) connection.close();
  }
  const rate = ((sent - failed) * 1000) / (performance.now() - started);
  return { sent, failed, rate, latencies, cpu: ((server.cpuMilliseconds() - cpuBefore) * 1000) / sent };
}

/** Sends each request once. */
export async function sendAll(server, requests, connections = 8) {
  const result = await load(server, requests, { connections, count: requests.length });
  if (result.sent < requests.length) throw new Error(`Only ${result.sent} requests were answered in time.`);
  return result;
}

/** The milliseconds that one request takes on a connection that is already open. */
export async function timeOne(server, request) {
  return (await sendAll(server, [request], 1)).latencies[0];
}

/** Warms up each of `{ name: { server, requests } }`, loads them in turn, prints the medians, and gives the rates. */
export async function race(bench, title, contenders, { rounds = 7, seconds = 1 } = {}) {
  const runs = (seconds) =>
    mapValues(
      contenders,
      ({ server, requests }) =>
        () =>
          load(server, requests, { seconds: bench.size(seconds, 0.3) }),
    );
  await interleave(2, runs(2.5));
  const results = await interleave(bench.size(rounds, 1), runs(seconds));
  const rows = mapValues(results, (all) => ({
    'requests/s': median(all.map(({ rate }) => rate)),
    slowest: Math.min(...all.map(({ rate }) => rate)),
    fastest: Math.max(...all.map(({ rate }) => rate)),
    'p99 ms': median(all.map(({ latencies }) => percentile(latencies, 99))),
    'server CPU µs': median(all.map(({ cpu }) => cpu)),
  }));
  bench.table(title, rows);
  return mapValues(rows, (row) => row['requests/s']);
}
