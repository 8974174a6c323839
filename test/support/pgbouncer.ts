import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { queryPostgres, tempDir } from './engines.js';
import { serverUser } from './postgres-programs.js';
import { freePort } from './postgres-server.js';

export const pgbouncerPath = [...process.env.PATH.split(path.delimiter), '/usr/sbin']
  .map((dir) => path.join(dir, 'pgbouncer'))
  .find((file) => fs.existsSync(file));

/** PgBouncer in transaction mode on a loopback port, before every database of a test's server. */
export async function startPgBouncer(serverUrl, { poolSize }) {
  const { username, password, port: serverPort } = new URL(serverUrl);
  const [dir, port] = [tempDir(), await freePort()];
  fs.chmodSync(dir, 0o755);
  fs.writeFileSync(path.join(dir, 'users.txt'), `"${username}" "${password}"\n`);
  const settings = [
    '[databases]',
    `* = host=127.0.0.1 port=${serverPort}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = plain',
    'auth_file = users.txt',
    'pool_mode = transaction',
    `default_pool_size = ${poolSize}`,
  ];
  fs.writeFileSync(path.join(dir, 'pgbouncer.ini'), settings.join('\n'));
  // Like PostgreSQL, it refuses to run as root.
  const child = spawn(pgbouncerPath, ['pgbouncer.ini'], { ...serverUser(), cwd: dir, stdio: 'ignore' });
  const closed = once(child, 'close');

  /** The connection string that reaches `url` through the pooler. */
  function to(url) {
    const pooled = Object.assign(new URL(url), { port });
    pooled.searchParams.set('pgbouncer', 'true');
    return pooled.href;
  }

  while (!(await queryPostgres(to(serverUrl), 'SELECT').catch(() => false))) {
    if (child.exitCode !== null) throw new Error('PgBouncer did not start.');
    await sleep(20);
  }
  return { to, stop: () => (child.kill('SIGKILL'), closed) };
}
