import { codeOf, fleetApp, show, until } from '../catalog/fleet-app.js';
import { writeFiles } from '../support/apps.js';
import { postgresUrl, tempDir } from '../support/engines.js';
import { cli } from '../support/process.js';
import { startApp } from '../support/server.js';

let dir, app;
beforeAll(async () => {
  dir = await fleetApp();
  app = await startApp({ dir });
});
afterAll(() => app?.stop());

const run = (line) => cli(dir, line.split(' '), app.env);

async function text(line) {
  const { code, stdout, stderr } = await run(line);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout;
}
const json = async (line) => JSON.parse(await text(`${line} --json`));

test('a tenant is created, inspected, retired and audited beside a running server', async () => {
  const created = await text(`tenant create acme --name Acme --database-url file:${tempDir()}/acme.db`);
  expect(await codeOf(app.tenant('acme', /rh_\w+/.exec(created)[0]))).toBe('OK');
  expect(await text('tenant list')).toMatch(/^SLUG +NAME +STATUS.*\nacme +Acme +ACTIVE +0001_init +file:/);
  expect(await run('tenant create acme')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .*already belongs/),
  });

  expect(await json('tenant rename acme apex')).toMatchObject({ slug: 'apex', name: 'Acme' });
  expect(await json('tenant settings apex --set {"rateLimit":600}')).toMatchObject({ settings: { rateLimit: 600 } });
  expect(await text('domain add apex bücher.test')).toBe('xn--bcher-kva.test (bücher.test)\n');
  expect(await json('tenant show apex')).toMatchObject({
    domains: ['xn--bcher-kva.test'],
    ownSettings: { rateLimit: 600 },
  });

  expect(await run('tenant delete apex')).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  await text('tenant delete apex --yes');
  expect(await text('tenant purge apex --yes')).toBe('apex is purged.\n');
  expect(await json('audit --tenant apex --limit 1')).toMatchObject([{ actor: 'cli', action: 'tenant.purged' }]);
});

test('a key is created, listed and revoked', async () => {
  await app.register('keys');
  const key = (await text('key create keys --role owner --expires 90d')).trim();
  expect(await codeOf(app.tenant('keys', key))).toBe('OK');
  await text(`key revoke keys ${key.slice(0, 11)}`);
  await until(async () => (await codeOf(app.tenant('keys', key))) === 'UNAUTHENTICATED');
  expect(await text('key list keys')).toMatch(new RegExp(`${key.slice(0, 11)} +owner +- +REVOKED`));
});

test("a spreadsheet's file is imported, and a rerun skips what exists", async () => {
  writeFiles(dir, { 'tenants.csv': Buffer.from('Tenants;\r\n\r\nSlug;Name\r\nmueller;Müller\r\n', 'latin1') });
  expect(await run('tenant import tenants.csv')).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^\[1\/1\] +mueller +registered +rh_\w+\n1 registered/),
    stderr: expect.stringContaining('read as Windows-1252'),
  });
  expect(await show(app, 'mueller', 'name')).toEqual({ name: 'Müller' });
  expect(await json('tenant import tenants.csv --encoding latin1')).toMatchObject({ results: [{ outcome: 'EXISTS' }] });
});

test('a server is added and used, and no command prints its password', async () => {
  const printed = [await text(`server add main --database-url ${postgresUrl} --capacity 5`)];
  printed.push(await text('tenant create placed --json'), await text('tenant show placed'), await text('audit'));
  expect(JSON.parse(printed[1]).tenant.placement.kind).toBe('POSTGRES_DATABASE');
  expect(printed.join()).not.toContain(new URL(postgresUrl).password);
  expect(await json('secret reencrypt')).toEqual({ count: 0 });
});
