// Preloaded into a command, this sends it SIGKILL at an exact point: just before the progress line or the SQL statement
// that matches the last pattern of KILL_AT, a JSON list, once each earlier pattern has matched in turn. KILL_WITH names
// another signal.

import fs from 'node:fs';
import net from 'node:net';
import Database from 'better-sqlite3';

const patterns = JSON.parse(process.env.KILL_AT).map((source) => new RegExp(source));

function watch(object, method, textOf) {
  const original = object[method];
  object[method] = function (...args) {
    if (patterns[0]?.test(textOf(args[0], this)) && patterns.shift() && patterns.length === 0) {
      fs.writeSync(1, 'reached\n');
      process.kill(process.pid, process.env.KILL_WITH ?? 'SIGKILL');
    }
    return original.apply(this, args);
  };
}

const statement = Object.getPrototypeOf(new Database(':memory:').prepare('SELECT 1'));
for (const method of ['run', 'all']) watch(statement, method, (_, { source }) => source);
watch(Database.prototype, 'exec', String);
// Both standard error, which is a pipe, and PostgreSQL's connections are sockets.
watch(net.Socket.prototype, 'write', String);
