import { execFile } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { promisify } from 'node:util';
import { COUNT, CREATE, notesApp, titlesOf, until } from '../server/notes-app.js';
import { writeFiles } from '../support/apps.js';
import { connect } from '../support/clients.js';
import { engines } from '../support/engines.js';
import { cli, makeEnv, serve } from '../support/process.js';

/** `pair` writes one note, waits until the file `release` exists, and writes another. */
const config = `
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineConfig, RowhouseError } from 'rowhouse';

export default defineConfig({
  typeDefs: 'extend type Mutation { pair(name: String!): Int } extend type Query { forget: Int, refuse: Int }',
  resolvers: {
    Query: {
      forget: () => (void Promise.reject(new Error('nobody awaits this')), 1),
      refuse: () => Promise.reject(new RowhouseError('FORBIDDEN', 'No.')),
    },
    Mutation: {
      async pair(_, { name }, { db, log }) {
        await db.note.create({ data: { title: name + ' 1' } });
        log.info('half way through ' + name);
        while (!fs.existsSync(name + '.release')) await sleep(10);
        return (await db.note.create({ data: { title: name + ' 2' } })).id;
      },
    },
  },
  demo: ({ db, tenant }) => db.note.create({ data: { title: 'Hello from ' + tenant.slug } }),
});
`;

const pair = (name) => `mutation { pair(name: "${name}") }`;

const refusesConnections = (port) =>
  new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1', () => (socket.destroy(), resolve(false)));
    socket.on('error', () => resolve(true));
  });

describe.each(engines)('a server process on %s', (engine) => {
  let dir, env, server, key;
  const acme = () => server.tenant('acme', key);
  const release = (name) => fs.writeFileSync(path.join(dir, `${name}.release`), '');

  /** Sends `pair`, and hangs up when it is half way. */
  async function abandon(name, headers) {
    const sent = http.request({
      host: '127.0.0.1',
      port: server.port,
      path: '/graphql',
      method: 'POST',
      headers: {
        host: 'acme.localhost',
        authorization: `Bearer ${key}`,
        'content-type': 'application/json',
        ...headers,
      },
    });
    sent.end(JSON.stringify({ query: pair(name) }));
    await server.printed(new RegExp(`half way through ${name}`));
    await once(sent.destroy(), 'error');
  }

  beforeAll(async () => {
    dir = await notesApp({ 'rowhouse.config.ts': config });
    env = await makeEnv({ engine });
    server = await serve(dir, env);
    ({ key } = await server.register('acme'));
  });
  afterAll(() => server.stop());

  test('finishes a mutation whose client hangs up, and gives its answer to a retry with the same key', async () => {
    const headers = { 'idempotency-key': 'retry-me' };
    await abandon('dropped', headers);
    expect(await titlesOf(acme())).toEqual([]);
    const retry = acme()(pair('dropped'), undefined, headers);
    release('dropped');
    expect(await retry).toMatchObject({ data: { pair: 2 }, headers: { 'idempotent-replayed': 'true' } });
    expect(await titlesOf(acme())).toEqual(['dropped 1', 'dropped 2']);
  });

  test("outlives a promise that an app forgot, and knows the app's errors", async () => {
    await acme().data('{ forget }');
    await server.printed(/nobody awaits this/);
    expect((await acme()('{ refuse }')).code).toBe('FORBIDDEN');
  });

  test('on SIGTERM takes no new connection, finishes what is in flight, with or without its client, and exits 0', async () => {
    const other = await server.register('other');
    const inFlight = other(pair('drained'));
    await server.printed(/half way through drained/);
    await abandon('orphan');

    server.child.kill('SIGTERM');
    await until(() => refusesConnections(server.port));
    release('drained');
    expect((await inFlight).data).toEqual({ pair: 2 });
    release('orphan');
    expect(await server.closed).toEqual([0, null]);

    server = await serve(dir, env);
    expect(await titlesOf(server.tenant('other', other.key))).toEqual(['drained 1', 'drained 2']);
    expect(await titlesOf(acme())).toEqual(expect.arrayContaining(['orphan 1', 'orphan 2']));
  });
});

test('a second signal ends a server that is waiting for a mutation, of which nothing is stored', async () => {
  const dir = await notesApp({ 'rowhouse.config.ts': config });
  const server = await serve(dir);
  const acme = await server.register('acme');
  const stuck = acme(pair('stuck')).catch((error) => error.code);
  await server.printed(/half way through stuck/);
  const signals = setInterval(() => server.child.kill('SIGINT'), 200);
  expect(await server.closed.finally(() => clearInterval(signals))).toEqual([1, null]);
  expect(await stuck).toBe('ECONNRESET');

  const next = await serve(dir);
  expect(await titlesOf(next.tenant('acme', acme.key))).toEqual([]);
  await next.stop();
});

test('serve --demo adds two tenants once, and prints their keys and a curl that works on every run', async () => {
  const dir = await notesApp({ 'rowhouse.config.ts': config });
  const keysByRun = [];
  for (let run = 0; run < 2; run++) {
    const server = await serve(dir, {}, ['--demo']);
    const [curl] = await server.printed(/curl [^]*?-d '.*'/);
    const { stdout } = await promisify(execFile)('sh', ['-c', curl], { env: { PATH: process.env.PATH } });
    expect(JSON.parse(stdout).data.notes).toMatchObject({ totalCount: 1, nodes: [{ title: 'Hello from acme' }] });
    expect(server.output.stdout).toContain(`http://globex.localhost:${server.port}/graphql`);
    keysByRun.push([...server.output.stdout.matchAll(/Key +(\S+)/g)].map(([, key]) => key));
    await server.stop();
  }
  expect(keysByRun[0]).toHaveLength(2);
  expect(keysByRun[1]).toEqual(keysByRun[0]);
});

test('serve adds no tenants by itself, and --demo adds none beside a real one', async () => {
  const dir = await notesApp();
  const slugs = async ({ admin }) => (await admin.data('{ tenants { nodes { slug } } }')).tenants.nodes;
  const plain = await serve(dir, { NODE_ENV: 'production' });
  expect(await slugs(plain)).toEqual([]);
  await plain.register('real');
  await plain.stop();
  for (const line of plain.output.stdout.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('level');

  const demo = await serve(dir, {}, ['--demo']);
  expect(await slugs(demo)).toEqual([{ slug: 'real' }]);
  await demo.stop();
});

test('serve --watch picks up changes to the schema and to code that the configuration imports, and outlives a broken one', async () => {
  const dir = await notesApp({
    'rowhouse.config.ts': `import { word } from './lib/word.js';
      export default { typeDefs: 'extend type Query { word: String }', resolvers: { Query: { word: () => word } } };`,
    'lib/word.ts': "export const word = 'old';",
  });
  const server = await serve(dir, {}, ['--watch']);
  const { key } = await server.register('acme');
  await server.tenant('acme', key).data(CREATE, { title: 'kept' });
  let clients;
  async function change(files) {
    const from = server.output.stdout.length;
    writeFiles(dir, files);
    const [, port] = await server.printed(/listening on http:\/\/\S+:(\d+)/, from);
    return (clients = connect(Number(port))).tenant('acme', key);
  }

  writeFiles(dir, { 'lib/word.ts': 'export const = ;' });
  await until(() => server.output.stderr.includes('Waiting for a change'));
  const schema = fs.readFileSync(path.join(dir, 'prisma/schema.prisma'), 'utf8');
  expect(await (await change({ 'lib/word.ts': "export const word = 'new';" })).data('{ word }')).toEqual({
    word: 'new',
  });

  const acme = await change({ 'prisma/schema.prisma': schema.replace('model Note', '/// Jotted down.\nmodel Note') });
  expect(await acme.data('{ __type(name: "Note") { description } }')).toEqual({
    __type: { description: 'Jotted down.' },
  });
  expect(await acme.data(COUNT)).toEqual({ notes: { totalCount: 1 } });
  expect(await server.stop()).toEqual([0, null]);
  expect(await refusesConnections(clients.port)).toBe(true);
});

test('doctor exits 0 when all is well, and 1 with the remedy when it is not', async () => {
  const dir = await notesApp();
  expect(await cli(dir, ['doctor'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/^ok +catalog/m) });
  const { code, stdout } = await cli(dir, ['doctor', '--json'], { PORT: 'eighty' });
  expect(code).toBe(1);
  expect(JSON.parse(stdout)[0]).toMatchObject({ check: 'settings', status: 'problem', remedy: expect.any(String) });
});
