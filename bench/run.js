// Runs the benchmarks that docs/reference/performance.md reports.
import os from 'node:os';
import { parseArgs } from 'node:util';
import { findPostgres, HOW_TO_INSTALL } from '../test/support/postgres-programs.js';
import { Bench } from './harness/bench.js';
import { installPeers } from './harness/install-peers.js';

const MEASURES = [
  'reads',
  'mutation',
  'batch',
  'deep-page',
  'one-off-queries',
  'memory',
  'ten-thousand',
  'cold-tenant',
  'budget',
  'fairness',
  'migrate',
];

const USAGE = `Usage: npm run bench -- [--smoke] [--profile DIR] [MEASURE...]

  MEASURE        ${MEASURES.join(', ')}; all unless named
  --smoke        tiny sizes, to check that the measures run; the figures mean nothing
  --profile DIR  write a CPU profile of each Rowhouse process into DIR, which slows it`;

function refuse(message) {
  console.error(`${message}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = { smoke: { type: 'boolean' }, profile: { type: 'string' }, help: { type: 'boolean' } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values: options, positionals: names } = readArguments();
if (options.help) {
  console.log(USAGE);
  process.exit(0);
}
for (const name of names) if (!MEASURES.includes(name)) refuse(`There is no measure "${name}".`);
if (process.platform !== 'linux') refuse('The benchmarks read /proc, so they need Linux.');

const postgres = findPostgres();
if (!postgres) {
  console.error(`The benchmarks need PostgreSQL, and none was found.\n${HOW_TO_INSTALL}`);
  process.exit(1);
}
// Several measures start a server of their own. This spares them the search.
process.env.TEST_POSTGRES_BIN = postgres.bin;

installPeers();
const memory = Math.round(os.totalmem() / 2 ** 30);
console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${memory} GB, Node ${process.version}`);
console.log(`PostgreSQL ${postgres.version} from ${postgres.bin}`);

let bench;
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => bench.close().finally(() => process.exit(1)));

const verdicts = [];
for (const name of names.length > 0 ? names : MEASURES) {
  console.log(`\n== ${name} (load average ${os.loadavg()[0].toFixed(1)})`);
  const started = performance.now();
  bench = new Bench(options);
  try {
    await (await import(`./measures/${name}.js`)).measure(bench);
  } catch (error) {
    console.error(error);
    process.exitCode = 1;
  } finally {
    await bench.close();
  }
  verdicts.push(...bench.verdicts);
  console.log(`took ${Math.round((performance.now() - started) / 1000)} s`);
}
console.log(`\n== targets\n${verdicts.join('\n')}`);
