// Installs the package as users do, in empty folders outside the checkout, and takes the starter app from `init` to
// an answer over HTTP. `pack` tries the result of `npm pack`, and `git` a git URL of the last commit. `pack` also
// carries out the Dockerfile that `init` wrote.
//
//   npm run test:install [-- pack | git]

import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { tryDockerfile } from './try-dockerfile.js';

const checkout = fileURLToPath(new URL('..', import.meta.url)).replace(/\/$/, '');
const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-install-')));

const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(ROWHOUSE_|NODE_ENV$|npm_config_local_prefix$)/.test(name),
);
const env = { ...Object.fromEntries(inherited), HOST: '127.0.0.1', PORT: '0' };

const sources = {
  // The file goes in the app's folder, because an image is built from that folder alone.
  pack(app) {
    run(checkout, 'npm', 'pack', '--silent', '--pack-destination', app);
    return `./${fs.readdirSync(app).find((name) => name.endsWith('.tgz'))}`;
  },
  git: () => `git+${pathToFileURL(checkout)}#${run(checkout, 'git', 'rev-parse', 'HEAD').trim()}`,
};

try {
  const kinds = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sources);
  assert(
    kinds.every((kind) => kind in sources),
    'Usage: try-install.js [pack] [git]',
  );
  offerCompiledSqlite();
  for (const kind of kinds) {
    const app = path.join(scratch, kind);
    fs.mkdirSync(app);
    run(app, 'npm', 'init', '--yes');
    run(app, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', sources[kind](app));
    await tryStarter(app);
    console.log(`${kind}: installed, type-checked and served`);
    if (kind === 'pack') {
      await tryDockerfile(app, scratch, env);
      console.log(`${kind}: the Dockerfile's steps built, migrated, served and stopped as a non-root user`);
    }
  }
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}

function run(cwd, command, ...args) {
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

/** better-sqlite3 takes minutes where it has to compile, so its installer is offered the checkout's binary. */
function offerCompiledSqlite() {
  const installed = path.join(checkout, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(fs.readFileSync(path.join(installed, 'package.json'), 'utf8'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  run(installed, 'tar', '-czf', path.join(scratch, name), 'build/Release/better_sqlite3.node');
  env.npm_config_better_sqlite3_local_prebuilds = scratch;
}

async function tryStarter(app) {
  const rowhouse = (...args) => run(app, 'npx', '--no', 'rowhouse', ...args);
  rowhouse('init');
  run(app, process.execPath, path.join(checkout, 'node_modules/typescript/bin/tsc'));
  run(app, process.execPath, '--input-type=module', '--eval', "import 'rowhouse'; import 'rowhouse/testing';");

  fs.appendFileSync(path.join(app, 'prisma/schema.prisma'), '\nmodel Note {\n  id Int @id\n}\n');
  assert.equal(JSON.parse(rowhouse('migrate', 'new', 'notes', '--json')).migrations.length, 2);
  const { apiKey } = JSON.parse(rowhouse('tenant', 'create', 'acme', '--name', 'Acme', '--json'));

  const server = spawn(path.join(app, 'node_modules/.bin/rowhouse'), ['serve'], {
    cwd: app,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  const closed = once(server, 'close');
  try {
    const port = await Promise.race([portOf(server), closed.then(() => assert.fail('The server did not start.'))]);
    const headers = { host: 'acme.localhost', authorization: `Bearer ${apiKey}`, 'content-type': 'application/json' };
    const query = '{ tasks { nodes { title } } notes { totalCount } }';
    assert.deepEqual(await json(await request(port, '/graphql', headers, JSON.stringify({ query }))), {
      data: { tasks: { nodes: [{ title: 'Welcome to Acme' }] }, notes: { totalCount: 0 } },
    });
    const page = await request(port, '/admin', { host: 'localhost', accept: 'text/html' });
    assert.equal(page.resume().statusCode, 200, 'The console is not in the package.');
  } finally {
    server.kill();
    await closed;
  }
}

function portOf(server) {
  let printed = '';
  return new Promise((resolve) => {
    server.stdout.on('data', (text) => {
      const match = /listening on http:\/\/\S+:(\d+)\D/.exec((printed += text));
      if (match) resolve(Number(match[1]));
    });
  });
}

async function request(port, route, headers, body) {
  const options = { host: '127.0.0.1', port, path: route, headers, method: body ? 'POST' : 'GET' };
  const [response] = await once(http.request(options).end(body), 'response');
  return response;
}
