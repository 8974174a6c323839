import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BENCH_DIR, NODE_22 } from './install-peers.js';

export const ROWHOUSE = path.join(BENCH_DIR, '../bin/rowhouse.js');

export const LIVE_HEAP_FLAGS = ['--expose-gc', '--import', path.join(BENCH_DIR, 'peers/live-heap.js')];

/** /proc counts CPU time in hundredths of a second. */
const MILLISECONDS_PER_TICK = 10;

/** Starts a process whose output goes to a file, as a log does, and resolves once it prints its port. */
async function startServer(bench, args, { node = process.execPath, cwd, env }) {
  const log = path.join(bench.folder('server'), 'log');
  const output = fs.openSync(log, 'w');
  const child = spawn(node, args, { cwd, env: { NODE_ENV: 'production', ...env }, stdio: ['ignore', output, output] });
  fs.closeSync(output);
  const closed = once(child, 'close');
  const stop = () => (child.kill(), closed);
  bench.defer(stop);

  /** Waits for the number that `pattern` captures, in the output from the byte `from`. */
  async function printed(pattern, from = 0) {
    for (; ; await sleep(5)) {
      const text = fs.readFileSync(log).toString('utf8', from);
      const match = pattern.exec(text);
      if (match) return Number(match[1]);
      if (child.exitCode !== null || child.signalCode !== null) throw new Error(`A server has ended:\n${text}`);
    }
  }

  const read = (name) => fs.readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  const megabytes = (name) => (Number(new RegExp(`${name}:\\s*(\\d+)`).exec(read('status'))[1]) * 1024) / 1e6;
  return {
    port: await printed(/listening on http:\/\/[\d.]+:(\d+)/),
    stop,
    residentMegabytes: () => megabytes('VmRSS'),
    peakMegabytes: () => megabytes('VmHWM'),
    /** Only with `LIVE_HEAP_FLAGS`. */
    async liveMegabytes() {
      const { size } = fs.statSync(log);
      child.kill('SIGUSR2');
      return (await printed(/live heap (\d+)\n/, size)) / 1e6;
    },
    cpuMilliseconds() {
      const [user, system] = read('stat').split(') ')[1].split(' ').slice(11, 13);
      return (Number(user) + Number(system)) * MILLISECONDS_PER_TICK;
    },
  };
}

export const profileFlags = ({ profileDir }) => (profileDir ? ['--cpu-prof', `--cpu-prof-dir=${profileDir}`] : []);

/** `rowhouse serve` in production mode, with every limit at its default. */
export function startRowhouse(bench, fleet, { env, flags = [] } = {}) {
  const args = [...profileFlags(bench), ...flags, ROWHOUSE, 'serve'];
  return startServer(bench, args, { cwd: fleet.dir, env: { ...fleet.env, ...env } });
}

function startPeer(bench, script, settings, node) {
  const file = path.join(bench.folder('peer'), 'settings.json');
  fs.writeFileSync(file, JSON.stringify(settings));
  return startServer(bench, [path.join(BENCH_DIR, 'peers', script), file], { node });
}

export function startStock(bench, { app, prismaClient, tenants }) {
  return startPeer(bench, 'stock-server.js', { app: app.name, prismaClient, tenants });
}

export function startPostGraphile(bench, { databaseUrl }) {
  return startPeer(bench, 'postgraphile-server.js', { databaseUrl }, NODE_22);
}

export function startLimit(bench, { tenants }) {
  return startPeer(bench, 'limit-server.js', { tenants });
}
