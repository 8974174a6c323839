import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import { makeApp, writeFiles } from '../support/apps.js';
import { makeEnv, serve } from '../support/process.js';

const schema = `
  model Note {
    id   Int    @id @default(autoincrement())
    text String
  }
`;

/** util-linux's prlimit changes the limits of a running process. */
const withPrlimit = spawnSync('prlimit', ['--version']).status === 0 ? test : test.skip;
const limit = (server, option) => execFileSync('prlimit', ['--pid', String(server.pid), option]);

const CREATE = 'mutation ($text: String!) { createNote(data: { text: $text }) { id } }';
const READ = '{ notes { totalCount } }';

let dir, env, server, neighbour;
let tenants = 0;

beforeAll(async () => {
  dir = await makeApp({ schema });
  env = { ...(await makeEnv()), ROWHOUSE_STATEMENT_TIMEOUT: '2000' };
  server = await serve(dir, env);
  neighbour = await server.register('neighbour');
});
afterAll(() => server.stop());

async function addTenant() {
  const slug = `tenant-${++tenants}`;
  const client = await server.register(slug, `file:${slug}.db`);
  await client.data(CREATE, { text: 'first' });
  return Object.assign(client, { file: path.join(env.ROWHOUSE_DATA_DIR, `${slug}.db`) });
}

function inFile(file, work) {
  const database = new Database(file, { fileMustExist: true });
  try {
    return work(database);
  } finally {
    database.close();
  }
}

function textsIn(file) {
  return inFile(file, (database) => {
    expect(database.pragma('integrity_check', { simple: true })).toBe('ok');
    return database.prepare('SELECT text FROM Note ORDER BY id').pluck().all();
  });
}

function expectUnavailable(answer, message) {
  expect([answer.status, answer.code]).toEqual([503, 'TENANT_UNAVAILABLE']);
  expect(answer.errors[0].message).toMatch(message);
  expect(answer.headers['retry-after']).toBeDefined();
  expect(answer.text).not.toMatch(/\.db|SELECT|INSERT/);
}

const expectNeighbourServed = () => neighbour.data(CREATE, { text: 'unaffected' }).then(() => neighbour.data(READ));

async function expectRecovered(tenant, texts = ['first']) {
  await tenant.data(CREATE, { text: 'recovered' });
  expect(textsIn(tenant.file)).toEqual([...texts, 'recovered']);
}

test('a file that goes missing while open takes no write, is not made anew, and serves when it is back', async () => {
  const tenant = await addTenant();
  fs.renameSync(tenant.file, `${tenant.file}.away`);
  expectUnavailable(await tenant(CREATE, { text: 'refused' }), /is missing/);
  expectUnavailable(await tenant(READ), /is missing/);
  await expectNeighbourServed();
  expect(fs.existsSync(tenant.file)).toBe(false);
  fs.renameSync(`${tenant.file}.away`, tenant.file);
  await expectRecovered(tenant);
});

test.each([
  ['is not a database', (bytes) => Buffer.alloc(bytes.length, 'not a database'), /is damaged/],
  ['has lost all but its first pages', (bytes) => Buffer.from(bytes).fill(0xff, 8192), /is damaged/],
  ['is empty', () => Buffer.alloc(0), /marker/],
])('a file that %s is an error until a good one is put back', async (_, damage, message) => {
  const tenant = await addTenant();
  inFile(tenant.file, (database) => database.pragma('wal_checkpoint(TRUNCATE)'));
  const good = fs.readFileSync(tenant.file);
  const replace = (bytes) => {
    fs.writeFileSync(`${tenant.file}.new`, bytes);
    fs.renameSync(`${tenant.file}.new`, tenant.file);
  };
  replace(damage(good));
  expectUnavailable(await tenant(READ), message);
  expectUnavailable(await tenant(CREATE, { text: 'refused' }), message);
  await expectNeighbourServed();
  replace(good);
  await expectRecovered(tenant);
});

test('a file that another process has locked is still read, and its writers wait without holding others up', async () => {
  const tenant = await addTenant();
  const locker = new Database(tenant.file).exec('BEGIN IMMEDIATE');
  const refused = Promise.all(['a', 'b', 'c'].map((text) => tenant(CREATE, { text })));
  await expectNeighbourServed();
  expect((await tenant.data(READ)).notes.totalCount).toBe(1);
  for (const answer of await refused) expectUnavailable(answer, /locked by another process/);

  const waiting = tenant.data(CREATE, { text: 'waited' });
  await tenant.data(READ);
  locker.close();
  await waiting;
  await expectRecovered(tenant, ['first', 'waited']);
});

// A limit on the size of files fails a write part of the way through, as a full disk does.
withPrlimit('a disk that takes no more refuses writes, serves reads, and recovers when there is room', async () => {
  const tenant = await addTenant();
  const acknowledged = ['first'];
  limit(server, '--fsize=3000000:');
  try {
    let answer;
    for (;;) {
      const text = String(acknowledged.length).padEnd(200_000, '.');
      answer = await tenant(CREATE, { text });
      if (answer.errors || acknowledged.push(text) > 100) break;
    }
    expectUnavailable(answer, /disk (is|may be) full/);
    expect((await tenant.data(READ)).notes.totalCount).toBe(acknowledged.length);
    await expectNeighbourServed();
  } finally {
    limit(server, '--fsize=unlimited:');
  }
  await expectRecovered(tenant, acknowledged);
});

test('two servers that write to one file without pause both get their turns', async () => {
  const tenant = await addTenant();
  const second = await serve(dir, env);
  let done = false;
  let written = 1;
  const flood = Array.from({ length: 12 }, async () => {
    for (; !done; written++) await tenant.data(CREATE, { text: 'flood' });
  });
  try {
    const rival = second.tenant(tenant.slug, tenant.key);
    for (let count = 0; count < 10; count++, written++) await rival.data(CREATE, { text: 'rival' });
  } finally {
    done = true;
    await Promise.all(flood).finally(() => second.stop());
  }
  expect(textsIn(tenant.file)).toHaveLength(written);
});

test('kill -9 under writes loses none that was acknowledged, and keeps no half of a mutation', async () => {
  const pair = `mutation ($text: String!) {
    a: createNote(data: { text: $text }) { id }
    b: createNote(data: { text: $text }) { id }
  }`;
  const victims = [await addTenant(), await addTenant()].map((tenant) => ({ tenant, acknowledged: [] }));
  let sent = 0;
  for (const writes of [15, 60, 130]) {
    const killAt = sent + writes;
    const writers = victims.flatMap(({ tenant, acknowledged }) =>
      Array.from({ length: 4 }, async () => {
        const client = server.tenant(tenant.slug, tenant.key);
        for (;;) {
          const text = String(++sent);
          if (sent === killAt) server.child.kill('SIGKILL');
          const answer = await client(pair, { text }).catch(() => undefined);
          if (!answer) return;
          expect(answer.errors).toBeUndefined();
          acknowledged.push(text);
        }
      }),
    );
    await Promise.all([...writers, server.closed]);
    server = await serve(dir, env);
  }
  neighbour = server.tenant(neighbour.slug, neighbour.key);

  for (const { tenant, acknowledged } of victims) {
    await server.tenant(tenant.slug, tenant.key).data(READ);
    const texts = textsIn(tenant.file).slice(1);
    expect(acknowledged.length).toBeGreaterThan(20);
    expect(texts).toEqual(expect.arrayContaining(acknowledged));
    expect(texts).toHaveLength(2 * new Set(texts).size);
  }
});

withPrlimit('more tenants than the process has descriptors for are all served', async () => {
  const lower = `require('node:child_process').execFileSync('prlimit', ['--pid', String(process.pid), '--nofile=256:256']);`;
  writeFiles(dir, { 'lower-limit.cjs': lower });
  const limited = await serve(dir, { ...(await makeEnv()), NODE_OPTIONS: '--require ./lower-limit.cjs' });
  const clients = [];
  for (let index = 0; index < 100; index++) clients.push(await limited.register(`many-${index}`));
  for (let from = 0; from < clients.length; from += 10) {
    await Promise.all(clients.slice(from, from + 10).map((client) => client.data(CREATE, { text: client.slug })));
  }
  for (const client of clients) {
    expect((await client.data('{ notes { nodes { text } } }')).notes.nodes).toEqual([{ text: client.slug }]);
  }
  await limited.stop();
});
