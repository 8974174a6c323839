// A real PostgreSQL server of the caller's own, on a loopback port, in a temporary folder.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { requirePostgres, serverUser } from './postgres-programs.js';

const PASSWORD = 'test-password';

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/**
 * Options for `initdb` with which text sorts by code point and changes case as Unicode says, whatever the machine's
 * locale. From version 17 PostgreSQL can do that itself. Before, it needs a UTF-8 locale from the C library.
 */
function localeOptions(major) {
  const letterCase =
    major >= 17
      ? ['--locale-provider=builtin', '--builtin-locale=C.UTF-8']
      : [`--lc-ctype=${process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8'}`];
  return ['--locale=C', ...letterCase, '-E', 'UTF8'];
}

async function waitUntilReady(url, child, output) {
  for (;;) {
    const client = new pg.Client(url);
    try {
      await client.connect();
      return await client.end();
    } catch (cause) {
      if (child.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${output()}`, { cause });
      await sleep(50);
    }
  }
}

/** Starts a server. `settings` are postgresql.conf values. `stop` and `start` keep its data; `remove` ends it. */
export async function startPostgres(settings = {}) {
  const { bin, major } = requirePostgres();
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-pg-'));
  const user = serverUser();
  const data = path.join(dir, 'data');
  const passwordFile = path.join(dir, 'password');
  fs.writeFileSync(passwordFile, PASSWORD);
  if (user.uid !== undefined) for (const file of [dir, passwordFile]) fs.chownSync(file, user.uid, user.gid);
  const options = { ...user, cwd: dir };
  const login = ['-U', 'postgres', '-A', 'password', `--pwfile=${passwordFile}`];
  execFileSync(path.join(bin, 'initdb'), ['-D', data, '--no-sync', ...localeOptions(major), ...login], options);

  const port = await freePort();
  const url = `postgresql://postgres:${PASSWORD}@127.0.0.1:${port}/postgres`;
  const conf = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', max_connections: 300, ...settings };
  const flags = Object.entries(conf).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  let child;

  async function start() {
    let output = '';
    child = spawn(path.join(bin, 'postgres'), ['-D', data, ...flags], {
      ...options,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    child.stderr.on('data', (chunk) => (output = (output + chunk).slice(-4000)));
    await waitUntilReady(url, child, () => output);
  }

  /** SIGQUIT is PostgreSQL's immediate shutdown: no checkpoint, so the next start recovers as from a crash. */
  async function stop(signal = 'SIGQUIT') {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill(signal);
    await once(child, 'close');
  }

  async function remove() {
    await stop();
    fs.rmSync(dir, { recursive: true, force: true });
  }

  await start();
  return { url, port, start, stop, remove };
}
