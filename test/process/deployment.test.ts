import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'dotenv';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';
import { COUNT, CREATE, notesApp, until } from '../server/notes-app.js';
import { postgresUrl, queryPostgres, tempDir } from '../support/engines.js';
import { ADMIN_TOKEN, cli, SECRET, serve } from '../support/process.js';

const guide = fs.readFileSync(new URL('../../docs/guides/deploy.md', import.meta.url), 'utf8');
/** The loopback address that stands for the guide's "own network". */
const OWN_NETWORK = '127.0.0.1';

/** The guide's code block in `language`, with this run's values in place of its examples. */
function fromGuide(language, replacements) {
  let text = new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(guide)[1];
  for (const [example, value] of Object.entries(replacements)) {
    expect(text).toContain(example);
    text = text.replaceAll(example, value);
  }
  return text;
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

const folder = tempDir();
const nginxLog = path.join(folder, 'error.log');
let dir, env, port, ports, processes, nginx, ca, acme, globex;

async function prepareDatabase() {
  const user = `guide_${randomUUID().slice(0, 8)}`;
  const sql = fromGuide('sql', { rowhouse: user });
  for (const statement of sql.trim().split('\n')) await queryPostgres(postgresUrl, statement);
  const names = { '//rowhouse:': `//${user}:`, '/rowhouse_catalog': `/${user}_catalog` };
  return parse(fromGuide('ini', { ...names, 'db.internal:5432': new URL(postgresUrl).host }));
}

async function startNginx() {
  const names = 'subjectAltName=DNS:example.com,DNS:*.example.com';
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=example.com -keyout privkey.pem -out fullchain.pem';
  execFileSync('openssl', [...request.split(' '), '-addext', names], { cwd: folder, stdio: 'ignore' });
  ca = fs.readFileSync(path.join(folder, 'fullchain.pem'));

  writeNginxConfig();
  nginx = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', nginxLog], {
    stdio: 'ignore',
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(nginx, 'spawn');
  await until(() => countInLog(/start worker process \d/g) > 0);
}

/** `down` is the port of a process to take out of the upstream. */
function writeNginxConfig(down) {
  const address = (each) => `:${each}${each === down ? ' down' : ''};`;
  const site = fromGuide('nginx', {
    ':4001;': address(ports[0]),
    ':4002;': address(ports[1]),
    'listen 443': `listen 127.0.0.1:${port}`,
    '/etc/ssl/rowhouse': folder,
    '10.0.0.0/8': OWN_NETWORK,
  });
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  // Under root, the worker would otherwise be a user who cannot enter the folder.
  const main = `${process.getuid() === 0 ? 'user root;' : ''} daemon off; pid nginx.pid; error_log ${nginxLog} notice;`;
  const config = `${main} events {} http { access_log off; ${scratch.join(' ')}\n${site} }`;
  fs.writeFileSync(path.join(folder, 'nginx.conf'), config);
}

async function reloadNginx(down) {
  const retired = () => countInLog(/worker process \d+ exited/g);
  const before = retired();
  writeNginxConfig(down);
  nginx.kill('SIGHUP');
  await until(() => retired() > before);
}

function countInLog(pattern) {
  const log = fs.existsSync(nginxLog) ? fs.readFileSync(nginxLog, 'utf8') : '';
  expect(log).not.toContain('[emerg]');
  return log.match(pattern)?.length ?? 0;
}

/** A request through nginx, whose certificate is checked against `host`. */
async function send(host, url, { headers, body, localAddress = OWN_NETWORK } = {}) {
  const target = { host: '127.0.0.1', port, path: url, servername: host, ca, localAddress, agent: false };
  const sent = https.request({ ...target, method: body ? 'POST' : 'GET', headers: { host, ...headers } });
  const [response] = await once(sent.end(body), 'response');
  const text = Buffer.concat(await response.toArray()).toString();
  return { ...(response.headers['content-type']?.includes('json') && JSON.parse(text)), status: response.statusCode };
}

function client(host, key, url = '/graphql') {
  const base = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
  const call = (query, variables, headers) =>
    send(host, url, { headers: { ...base, ...headers }, body: JSON.stringify({ query, variables }) });
  return Object.assign(call, { host, key });
}

const admin = (token = env.ROWHOUSE_ADMIN_TOKEN) => client('example.com', token, '/admin/graphql');

async function register(slug) {
  const { data, errors } = await admin()(`mutation { registerTenant(input: { slug: "${slug}" }) { apiKey } }`);
  expect(errors).toBeUndefined();
  return client(`${slug}.example.com`, data.registerTenant.apiKey);
}

/** Restarts each process in turn with changed settings, as the guide says to. */
async function roll(settings) {
  Object.assign(env, settings);
  for (const [index, each] of ports.entries()) {
    await reloadNginx(each);
    expect(await processes[index].stop()).toEqual([0, null]);
    processes[index] = await serve(dir, { ...env, PORT: String(each) });
  }
  await reloadNginx();
}

beforeAll(async () => {
  [dir, env] = await Promise.all([notesApp(), prepareDatabase()]);
  Object.assign(env, { ROWHOUSE_ADMIN_TOKEN: ADMIN_TOKEN, ROWHOUSE_SECRET: SECRET });
  [port, ...ports] = await freePorts(3);
  processes = await Promise.all(ports.map((each) => serve(dir, { ...env, PORT: String(each) })));
  await startNginx();
  [acme, globex] = [await register('acme'), await register('globex')];
});

afterAll(async () => {
  if (nginx?.kill()) await once(nginx, 'exit');
  await Promise.all(processes?.map((each) => each.stop()) ?? []);
});

test('the doctor finds no problem in the guide’s settings', async () => {
  expect(await cli(dir, ['doctor'], env)).toMatchObject({ code: 0 });
});

test('each tenant is served over TLS at the URL that the admin API gives, by both processes', async () => {
  expect((await admin()('{ tenant(slug: "acme") { url placement { kind } } }')).data.tenant).toEqual({
    url: 'https://acme.example.com/graphql',
    placement: { kind: 'POSTGRES_DATABASE' },
  });
  const overNginxDefault = 'x'.repeat(2_000_000);
  expect((await acme(CREATE, { title: 'First', padding: overNginxDefault })).status).toBe(200);
  for (const [tenant, totalCount] of [
    [acme, 1],
    [acme, 1],
    [globex, 0],
    [globex, 0],
  ]) {
    expect((await tenant(COUNT)).data).toEqual({ notes: { totalCount } });
  }
  await until(() => processes.every(({ output }) => output.stdout.includes('"tenant":"acme","api":"tenant"')));
  expect((await client('nobody.example.com')(COUNT)).errors[0].extensions.code).toBe('TENANT_NOT_FOUND');
});

test('a client’s own forwarded headers do not choose the tenant', async () => {
  for (const headers of [{ 'x-forwarded-host': globex.host }, { forwarded: `host=${globex.host}` }]) {
    expect((await client(acme.host, globex.key)(COUNT, {}, headers)).status).toBe(401);
    // Sent from the proxy's address, the same header is believed.
    expect((await processes[0].at(acme.host, globex.key)(COUNT, {}, headers)).status).toBe(200);
  }
});

test('the admin API and the metrics are on the bare domain alone, for the own network alone', async () => {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'apollo-require-preflight': 'true' };
  for (const url of ['/admin/graphql?query=%7Broles%7D', '/%61dmin/graphql?query=%7Broles%7D', '/metrics']) {
    expect((await send('example.com', url, { headers })).status).toBe(200);
    expect((await send('example.com', url, { headers, localAddress: '127.0.0.2' })).status).toBe(403);
    for (const host of [acme.host, 'www.example.com']) expect((await send(host, url, { headers })).status).toBe(404);
  }
  expect((await send(acme.host, '/readyz', { localAddress: '127.0.0.2' })).status).toBe(200);
});

test('a subscriber behind the proxy hears the writes of both processes', async () => {
  class ThroughNginx extends WebSocket {
    constructor(url, protocol) {
      super(url, protocol, { ca, servername: acme.host, origin: `https://${acme.host}`, headers: { host: acme.host } });
    }
  }
  const socket = createClient({
    url: `wss://127.0.0.1:${port}/graphql`,
    webSocketImpl: ThroughNginx,
    connectionParams: { authorization: `Bearer ${acme.key}` },
    retryAttempts: 0,
  });
  const heard = [];
  let failure;
  socket.subscribe(
    { query: 'subscription { noteChanged { node { title } } }' },
    { next: ({ data }) => heard.push(data.noteChanged.node.title), error: (error) => (failure = error), complete() {} },
  );
  for (const { pid, at } of processes) {
    await until(async () => {
      expect(failure).toBeUndefined();
      await at(acme.host, acme.key).data(CREATE, { title: `${pid} ${randomUUID()}` });
      return heard.some((title) => title.startsWith(`${pid} `));
    });
  }
  await socket.dispose();
});

test('both secrets are rotated by rolling restarts, during which no write fails and no user is signed out', async () => {
  const login = 'email: "ann@example.com", password: "correct horse battery"';
  await globex(`mutation { createAuthUser(data: { ${login}, role: "owner" }) { id } }`);
  const { data } = await client(globex.host)(`mutation { signIn(${login}) { accessToken refreshToken } }`);
  let ann = client(globex.host, data.signIn.accessToken);

  const answers = [];
  let writing = true;
  const writer = (async () => {
    while (writing) {
      answers.push(await ann(CREATE, { title: randomUUID() }));
      await sleep(25);
    }
  })();

  const [secret, token] = [randomUUID(), randomUUID()];
  try {
    await roll({ ROWHOUSE_PREVIOUS_SECRETS: secret });
    await roll({ ROWHOUSE_SECRET: secret, ROWHOUSE_PREVIOUS_SECRETS: SECRET });
    expect(await cli(dir, ['secret', 'reencrypt'], env)).toMatchObject({ code: 0 });
    // This stands for the wait until the old access token has expired.
    const renewed = await client(globex.host)(
      `mutation { refreshSession(refreshToken: "${data.signIn.refreshToken}") { accessToken } }`,
    );
    ann = client(globex.host, renewed.data.refreshSession.accessToken);
    await roll({ ROWHOUSE_PREVIOUS_SECRETS: '', ROWHOUSE_ADMIN_TOKEN: token });
  } finally {
    writing = false;
    await writer;
  }

  expect(answers.filter(({ status, errors }) => status !== 200 || errors)).toEqual([]);
  expect((await globex(COUNT)).data.notes.totalCount).toBe(answers.length);
  expect((await client(globex.host, data.signIn.accessToken)(COUNT)).status).toBe(401);
  expect((await admin(ADMIN_TOKEN)('{ roles }')).status).toBe(401);
  expect((await admin(token)('{ roles }')).status).toBe(200);
}, 240_000);
