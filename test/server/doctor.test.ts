import { randomUUID } from 'node:crypto';
import { diagnose } from '../../src/runtime/doctor/diagnose.js';
import { writeFiles } from '../support/apps.js';
import { postgresUrl, queryPostgres } from '../support/engines.js';
import { makeEnv } from '../support/environment.js';
import { SECRET, startApp } from '../support/server.js';
import { notesApp } from './notes-app.js';

async function found(status, dir, env) {
  const findings = (await diagnose(dir, env)).filter((finding) => finding.status === status);
  return findings.map(({ check, message, remedy }) => `${check}: ${message} ${remedy}`);
}

const urlWith = (parts) => Object.assign(new URL(postgresUrl), parts).href;

test('doctor names a wrong setting and a wrong rule in one run', async () => {
  const dir = await notesApp({
    'rowhouse.config.ts': 'export default { access: { clerk: { Nose: { read: true } } } };',
  });
  expect(await found('problem', dir, { ...(await makeEnv()), PORT: 'eighty' })).toEqual([
    expect.stringMatching(/^settings: PORT/),
    expect.stringMatching(/^app: .*Nose/s),
  ]);
});

test('doctor warns of settings that are unsafe in production', async () => {
  const env = { ...(await makeEnv()), NODE_ENV: 'production', ROWHOUSE_TRUSTED_PROXIES: '0.0.0.0/0' };
  const warnings = (await found('warning', await notesApp(), env)).join('\n');
  for (const name of ['DOMAIN', 'RATE_LIMIT', 'TRUSTED_PROXIES']) expect(warnings).toContain(`ROWHOUSE_${name}`);
  expect(warnings).not.toContain('ROWHOUSE_EXPLORER');
});

test('doctor finds a PostgreSQL server that refuses the user, or gives it too little', async () => {
  const dir = await notesApp();
  const username = `weak_${randomUUID().slice(0, 8)}`;
  const env = { ...(await makeEnv()), ROWHOUSE_TENANTS_URL: urlWith({ username, password: 'the-password' }) };
  const [refused] = await found('problem', dir, env);
  expect(refused).toMatch(/^servers: "default" .* cannot be reached/);
  expect(refused).not.toContain('the-password');

  await queryPostgres(postgresUrl, `CREATE ROLE ${username} LOGIN PASSWORD 'the-password'`);
  expect(await found('problem', dir, env)).toEqual([expect.stringContaining('CREATEDB')]);
  const greedy = { ...env, ROWHOUSE_TENANTS_URL: postgresUrl, ROWHOUSE_MAX_CONNECTIONS: '100000' };
  expect(await found('problem', dir, greedy)).toEqual([]);
  expect(await found('warning', dir, greedy)).toContainEqual(expect.stringContaining('Lower ROWHOUSE_MAX_CONNECTIONS'));
});

test('doctor finds tenants that are lost or behind, and a secret that does not fit the catalog', async () => {
  const dir = await notesApp();
  const app = await startApp({ dir });
  await Promise.all([app.register('acme'), app.register('lost')]);
  expect(await found('problem', dir, app.env)).toEqual([]);
  await app.fleet.databases.drop((await app.fleet.catalog.tenants.bySlug('lost')).databaseUrl);
  await app.stop();

  writeFiles(dir, { 'prisma/migrations-sqlite/0002_more/migration.sql': 'CREATE TABLE more (id INTEGER);' });
  expect(await found('problem', dir, app.env)).toEqual([
    expect.stringMatching(/^tenants: Cannot be reached: lost\./),
    'tenants: Lacking migrations: acme. Run `rowhouse migrate deploy`.',
  ]);
  expect(await found('problem', dir, { ...app.env, ROWHOUSE_SECRET: `other-${SECRET}` })).toEqual([
    expect.stringMatching(/^catalog: .*ROWHOUSE_SECRET/s),
  ]);
});
