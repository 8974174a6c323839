import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { connect } from './clients.js';
import { baseEnv } from './environment.js';

export { ADMIN_TOKEN, SECRET } from './clients.js';
export { makeEnv } from './environment.js';

const bin = fileURLToPath(new URL('../../bin/rowhouse.js', import.meta.url));
const running = new Set();
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

/** One data folder per app, so that its commands and servers share a fleet unless `env` says otherwise. */
const envByDir = new Map();

/** Starts the built CLI in `dir`. `closed` resolves to `[code, signal]`. */
export function launch(dir, args, overrides = {}) {
  if (!envByDir.has(dir)) envByDir.set(dir, baseEnv());
  const env = { ...envByDir.get(dir), ...overrides };
  const child = spawn(process.execPath, [bin, ...args], {
    cwd: dir,
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { PATH: process.env.PATH, HOME: process.env.HOME, ...env },
  });
  running.add(child);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const closed = once(child, 'close').finally(() => running.delete(child));

  /** Resolves to the match once standard output, from the offset `from`, holds `pattern`. */
  async function printed(pattern, from = 0) {
    for (;;) {
      const match = pattern.exec(output.stdout.slice(from));
      if (match) return match;
      if (!running.has(child))
        throw new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      await Promise.race([once(child.stdout, 'data'), closed]);
    }
  }

  return { child, env, output, closed, printed };
}

/** Runs a command to its end. */
export async function cli(dir, args, env) {
  const { output, closed } = launch(dir, args, env);
  const [code] = await closed;
  return { code, ...output };
}

/** Runs `rowhouse serve`, and gives the clients of `startApp` once it listens. `stop` resolves to `[code, signal]`. */
export async function serve(dir, env, args = []) {
  const launched = launch(dir, ['serve', ...args], env);
  const [, port] = await launched.printed(/listening on http:\/\/\S+:(\d+)/);
  const clients = connect(Number(port), {
    domain: launched.env.ROWHOUSE_DOMAIN?.split(',')[0],
    adminToken: launched.env.ROWHOUSE_ADMIN_TOKEN,
  });

  function stop(signal = 'SIGTERM') {
    launched.child.kill(signal);
    return launched.closed.finally(clients.disconnect);
  }

  return { ...clients, ...launched, pid: launched.child.pid, stop };
}
