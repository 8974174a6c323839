import fs from 'node:fs';
import path from 'node:path';
import { loadSettings } from '../../src/project/settings/settings.js';
import { makeFolder } from '../support/apps.js';
import { encodings } from '../support/encodings.js';

const secrets = { ROWHOUSE_ADMIN_TOKEN: 't'.repeat(32), ROWHOUSE_SECRET: 's'.repeat(32) };
const settingsFor = (env) => loadSettings(makeFolder(), { ...secrets, ...env });

function refusalOf(env) {
  try {
    settingsFor(env);
  } catch (error) {
    return error.message;
  }
}

test('needs nothing in development, and listens on loopback only', () => {
  const dir = makeFolder();
  expect(loadSettings(dir, {})).toMatchObject({
    production: false,
    host: '127.0.0.1',
    port: 4000,
    domains: ['localhost'],
    dataDir: path.join(dir, 'data'),
    tenantsUrl: undefined,
    trustedProxies: [],
    maxConnections: 40,
    explorer: true,
  });
});

test('the environment wins over .env, unless its value is empty', () => {
  const dir = makeFolder({ '.env': 'PORT=1\nexport LOG_LEVEL="debug" # why not\nROWHOUSE_RATE_LIMIT=\n' });
  expect(loadSettings(dir, { PORT: '2', LOG_LEVEL: '' })).toMatchObject({
    port: 2,
    logLevel: 'debug',
    rateLimit: 60000,
  });
});

test.each(encodings)('reads a .env saved %s', (_, save) => {
  const dir = makeFolder({ '.env': save('PORT=5000\nROWHOUSE_DOMAIN=café.example\n') });
  expect(loadSettings(dir, secrets)).toMatchObject({ port: 5000, domains: ['xn--caf-dma.example'] });
});

test.each([
  ['in a Cyrillic code page', Buffer.from('PORT=1\nROWHOUSE_DATA_DIR=\xe4\xe0\xed\xed\xfb\xe5', 'latin1'), 'as UTF-8'],
  ['in UTF-8 with a stray byte', Buffer.from('ROWHOUSE_DOMAIN=caf\xc3\xa9.example\n# \xe9', 'latin1'), 'as UTF-8'],
  ['in the words of cmd', 'PORT=1\nset ROWHOUSE_DATA_DIR=x', 'as ROWHOUSE_DATA_DIR=VALUE'],
  ['in the words of PowerShell', 'PORT=1\n$env:ROWHOUSE_DATA_DIR = "x"', 'as ROWHOUSE_DATA_DIR=VALUE'],
  ['with no equals sign', 'PORT=1\nROWHOUSE_DATA_DIR x', 'as ROWHOUSE_DATA_DIR=VALUE'],
])('a .env %s gets its line and the remedy', (_, content, remedy) => {
  expect(() => loadSettings(makeFolder({ '.env': content }), secrets)).toThrow(new RegExp(`^\\.env:2: .*${remedy}`));
});

test('reads lists and words as people type them', () => {
  const settings = settingsFor({
    HOST: '[::1]',
    LOG_LEVEL: 'WARN',
    ROWHOUSE_DOMAIN: ' Example.COM., *.app.test ,',
    ROWHOUSE_TRUSTED_PROXIES: '10.0.0.0/8, ::1',
    ROWHOUSE_EXPLORER: 'off',
    ROWHOUSE_PUBLIC_URL: 'https://example.com:8443/',
  });
  expect(settings).toMatchObject({
    host: '::1',
    logLevel: 'warn',
    domains: ['example.com', 'app.test'],
    trustedProxies: ['10.0.0.0/8', '::1'],
    explorer: false,
    publicUrl: 'https://example.com:8443',
  });
});

test.each([
  ['PORT', '80a', 'a whole number from 0 to 65535, not "80a"'],
  ['ROWHOUSE_STATEMENT_TIMEOUT', '2147483647', 'a whole number from 1 to 2000000000'],
  ['PORT', '70000', 'a whole number from 0 to 65535'],
  ['HOST', 'localhost:4000', 'no port'],
  ['LOG_LEVEL', 'loud', 'one of trace, debug'],
  ['ROWHOUSE_DOMAIN', 'https://example.com', 'no scheme or port'],
  ['ROWHOUSE_DOMAIN', ',', 'must name a domain'],
  ['ROWHOUSE_MAX_CONNECTIONS', '0', 'from 1'],
  ['ROWHOUSE_RATE_LIMIT', '-1', 'from 0'],
  ['ROWHOUSE_TRUSTED_PROXIES', '10.0.0.1, 10.0.0.0/33', 'not "10.0.0.0/33"'],
  ['ROWHOUSE_EXPLORER', 'maybe', 'true or false'],
  ['ROWHOUSE_PUBLIC_URL', 'example.com', 'such as https://example.com'],
  ['ROWHOUSE_TENANT_URL', 'postgresql://db/app', 'Did you mean "ROWHOUSE_TENANTS_URL"?'],
])('refuses %s=%s and names it', (name, value, remedy) => {
  expect(refusalOf({ [name]: value })).toMatch(new RegExp(`^${name} `));
  expect(refusalOf({ [name]: value })).toContain(remedy);
});

test('names every wrong setting at once, and shows no secret', () => {
  const refusal = refusalOf({
    ROWHOUSE_SECRET: 'hunter2',
    ROWHOUSE_TENANTS_URL: 'mysql://me:hunter2@db/app',
    ROWHOUSE_CATALOG_URL: 'postgresql://me:hunter2#@db/app',
  });
  expect(refusal.match(/^\w+/gm)).toEqual(['ROWHOUSE_CATALOG_URL', 'ROWHOUSE_TENANTS_URL', 'ROWHOUSE_SECRET']);
  expect(refusal).not.toContain('hunter2');
});

test('leaves alone the variables that Kubernetes sets for a service called rowhouse', () => {
  expect(settingsFor({ ROWHOUSE_PORT: 'tcp://10.0.0.1:80', ROWHOUSE_SERVICE_HOST: '10.0.0.1' }).port).toBe(4000);
});

describe('in production', () => {
  test('both secrets are required, and none is generated', () => {
    const dir = makeFolder({ '.env': 'NODE_ENV=production' });
    expect(() => loadSettings(dir, {})).toThrow(/ROWHOUSE_ADMIN_TOKEN is required[^]*ROWHOUSE_SECRET is required/);
    expect(fs.readdirSync(dir)).toEqual(['.env']);
  });

  test('the explorer is off unless turned on', () => {
    expect(settingsFor({ NODE_ENV: 'production' }).explorer).toBe(false);
    expect(settingsFor({ NODE_ENV: 'production', ROWHOUSE_EXPLORER: 'true' }).explorer).toBe(true);
  });
});

describe('development secrets', () => {
  test('are made once, differ between apps, and only their owner can read them', () => {
    const dir = makeFolder();
    const { adminToken, secret } = loadSettings(dir, {});
    expect(loadSettings(dir, {})).toMatchObject({ adminToken, secret });
    expect(new Set([adminToken, secret, loadSettings(makeFolder(), {}).secret]).size).toBe(3);
    expect(fs.statSync(path.join(dir, 'data/secrets.json')).mode & 0o777).toBe(0o600);
  });

  test.each([
    ['{ "format": 1, "secr', /secrets\.json: This file is damaged/],
    ['{ "format": 2 }', /secrets\.json: A newer version of Rowhouse/],
  ])('are never replaced when the file holds %s', (content, refusal) => {
    const dir = makeFolder({ 'data/secrets.json': content });
    expect(() => loadSettings(dir, {})).toThrow(refusal);
    expect(fs.readFileSync(path.join(dir, 'data/secrets.json'), 'utf8')).toBe(content);
  });

  test('a data folder that cannot be made names its setting', () => {
    expect(() => loadSettings(makeFolder({ data: 'a file' }), {})).toThrow('Check ROWHOUSE_DATA_DIR');
  });
});
