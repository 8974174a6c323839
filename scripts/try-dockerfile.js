// The part of `npm run test:install` that tests the Dockerfile which `rowhouse init` writes.

import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { json, text } from 'node:stream/consumers';
import { freePort } from '../test/support/postgres-server.js';
import { buildImage, removeImage } from './scripted-image.js';

/** The variables by which npm and Prisma reach their registries and compile. The build inherits no others. */
const BUILD_VARIABLES =
  /^(npm_config_(registry|cafile|nodedir|better_sqlite3_\w+)|NODE_EXTRA_CA_CERTS|PRISMA_ENGINES_MIRROR)$|_proxy$/i;

/** Files that .dockerignore must keep out of the image, one for each of its patterns for secrets and data. */
const MUST_STAY_OUT = [
  ...['.env', '.env.production', 'production.env', '.envrc', '.npmrc', 'acme.rowhouse', 'node_modules/from-the-host'],
  ...['db', 'sqlite', 'sqlite3'].flatMap((ending) => [`prisma/dev.${ending}`, `prisma/dev.${ending}-wal`]),
];

/**
 * Builds the starter app in `app`, which has been served in development and so has a data folder, and then uses the
 * result as the Dockerfile's own comment says to.
 */
export async function tryDockerfile(app, scratch, env) {
  const buildEnv = Object.fromEntries(Object.entries(env).filter(([name]) => BUILD_VARIABLES.test(name)));
  const dir = path.join(scratch, 'image');
  // If this runs as root, the steps run as another user, who has to get into the folder.
  fs.chmodSync(scratch, 0o755);
  addWhatMustStayOut(app);
  try {
    const image = buildImage(app, dir, buildEnv);
    checkContents(image);
    await checkServing(image);
  } finally {
    removeImage(dir);
  }
}

function addWhatMustStayOut(app) {
  assert(fs.existsSync(path.join(app, 'data/secrets.json')));
  for (const file of MUST_STAY_OUT) fs.writeFileSync(path.join(app, file), '');
  // Many apps have such a script, whose tool is a development dependency and is not installed in the image.
  const file = path.join(app, 'package.json');
  const manifest = JSON.parse(fs.readFileSync(file, 'utf8'));
  fs.writeFileSync(file, JSON.stringify({ ...manifest, scripts: { prepare: 'exit 1' } }));
}

function checkContents(image) {
  const inApp = (file) => fs.existsSync(path.join(image.workdir, file));
  assert.deepEqual([...MUST_STAY_OUT, 'data'].filter(inApp), []);
  assert.match(image.user ?? '', /^[1-9]\d*:/, 'The image runs as root.');
  assert.equal(image.env.NODE_ENV, 'production');
  assert.equal(image.env.HOST, '0.0.0.0');
  assert.deepEqual(image.ports, [image.env.PORT]);
  assert.deepEqual(image.volumes, [image.env.ROWHOUSE_DATA_DIR]);
}

async function checkServing(image) {
  const secret = () => randomBytes(32).toString('base64');
  // The health check reads PORT, so the server cannot be left to choose one.
  const settings = { PORT: String(await freePort()), ROWHOUSE_ADMIN_TOKEN: secret(), ROWHOUSE_SECRET: secret() };
  async function run(...command) {
    const child = image.start(command, settings);
    const [output, [code]] = await Promise.all([text(child.stdout), once(child, 'close')]);
    return { code, output };
  }
  async function rowhouse(...args) {
    const { code, output } = await run('rowhouse', ...args, '--json');
    assert.equal(code, 0, `rowhouse ${args.join(' ')} failed.\n${output}`);
    return JSON.parse(output);
  }
  async function post(host, route, token, query) {
    const headers = { host, authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const request = http.request({ host: '127.0.0.1', port: settings.PORT, path: route, method: 'POST', headers });
    const [response] = await once(request.end(JSON.stringify({ query })), 'response');
    const { data, errors } = await json(response);
    assert.equal(errors, undefined);
    return data;
  }

  assert.equal((await run('test', '-w', '.')).code, 1, "The server's user can write to the app's folder.");
  await rowhouse('migrate', 'deploy');
  assert.equal((await run(...image.healthCheck)).code, 1, 'The health check passes with no server.');

  const server = image.start(image.command, settings);
  const closed = once(server, 'close');
  try {
    await Promise.race([listening(server), closed.then(() => assert.fail('The server did not start.'))]);
    assert.equal((await run(...image.healthCheck)).code, 0, 'The health check fails.');

    const register = 'mutation { registerTenant(input: { slug: "acme", name: "Acme" }) { apiKey } }';
    const { registerTenant } = await post('localhost', '/admin/graphql', settings.ROWHOUSE_ADMIN_TOKEN, register);
    assert.deepEqual(await post('acme.localhost', '/graphql', registerTenant.apiKey, '{ tasks { nodes { title } } }'), {
      tasks: { nodes: [{ title: 'Welcome to Acme' }] },
    });
    await post(
      'localhost',
      '/admin/graphql',
      settings.ROWHOUSE_ADMIN_TOKEN,
      'mutation { backupTenant(slug: "acme") { name } }',
    );
    await rowhouse('migrate', 'deploy');

    server.kill('SIGTERM');
    assert.deepEqual(await closed, [0, null], 'SIGTERM did not stop the server cleanly.');
  } finally {
    server.kill('SIGKILL');
    await closed;
  }
  assert.equal(fs.readdirSync(path.join(image.volumes[0], 'backups')).length, 1);
}

function listening(server) {
  let printed = '';
  return new Promise((resolve) => {
    server.stdout.on('data', (chunk) => (printed += chunk).includes('is listening on') && resolve());
  });
}
