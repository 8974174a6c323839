import pg from 'pg';
import { until } from '../server/notes-app.js';
import { writeFiles } from '../support/apps.js';
import { createPostgresDatabase, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { review, useChromium } from './chromium.js';
import { act, addProduct, button, config, link, productsOf, row, see, signIn, startShop } from './console.js';

/** It cannot run in a transaction, so a failure leaves it half applied. */
const MIGRATION = `
ALTER TABLE "Product" ADD COLUMN "note" TEXT;
CREATE UNIQUE INDEX CONCURRENTLY "Product_name_key" ON "Product" ("name");`;

const tab = useChromium();
const urls = {};
let app, doubled;

beforeAll(async () => {
  const before = await startShop();
  for (const slug of ['a-held', 'b-next', 'c-doubled']) {
    doubled = await before.register(slug, (urls[slug] = await createPostgresDatabase()));
  }
  await addProduct(doubled, 'Anvil');
  await addProduct(doubled, 'Anvil');
  await before.stop();
  writeFiles(before.dir, { 'prisma/migrations/0002_unique_names/migration.sql': MIGRATION });
  app = await startApp({ dir: before.dir, config, env: before.env });
});
afterAll(() => app?.stop());

test('a deploy that is stopped leaves the tenants that it had not reached', async () => {
  const { page } = tab;
  await signIn(page, app, 'migrations');
  const holder = new pg.Client(urls['a-held']);
  await holder.connect();
  try {
    await holder.query('BEGIN; LOCK TABLE "Product" IN SHARE MODE');
    await act(page, 'Deploy');
    await see(page, 'Canary: 0 of 3 tenants');
    await act(page, 'Stop');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    // The run learns of the request when it next saves its progress.
    const savedAt = async () => (await app.fleet.catalog.store.rows('SELECT seen_at FROM rowhouse_runs'))[0].seen_at;
    const asked = await savedAt();
    await until(async () => (await savedAt()) !== asked);
    await review(page, 'run-live');
  } finally {
    await holder.end();
  }
  await see(page, 'Cancelled');
  await see(row(page, 'b-next'), 'Skipped');
  await see(row(page, 'c-doubled'), 'Skipped');
});

test('a migration that failed half way is resolved, and then deployed to that tenant alone', async () => {
  const { page } = tab;
  await signIn(page, app, 'tenants/c-doubled');
  await act(page, 'Deploy');
  await see(row(page, 'c-doubled'), /could not create unique index/);
  await link(page, 'c-doubled').click();
  await see(page, /It lacks a migration/);
  await button(page, /^Resolve/).waitFor();
  await review(page, 'tenant-unresolved');

  await queryPostgres(
    urls['c-doubled'],
    'DROP INDEX "Product_name_key"; ALTER TABLE "Product" DROP COLUMN "note"; DELETE FROM "Product" WHERE id = 2',
  );
  await act(page, /^Resolve/, { 'to confirm': 'c-doubled' });
  await see(page, 'Behind');
  await act(page, 'Deploy');
  await see(page, 'Tenants: 1 migrated.');
  expect(await productsOf(app.tenant('c-doubled', doubled.key))).toEqual(['Anvil']);

  await link(page, 'c-doubled').click();
  await link(page.getByRole('main'), 'Audit log').click();
  await row(page, 'migrations.resolved').waitFor();
  expect(await row(page, 'tenant.registered').count()).toBe(1);
  await review(page, 'tenant-log');
});

test('a move whose process is gone says so, and can be given up', async () => {
  const { page } = tab;
  await app.fleet.catalog.store.execute(`
    INSERT INTO rowhouse_runs (id, kind, status, tenant_id, done, warnings, started_at, seen_at)
    SELECT 'gone', 'MOVE', 'RUNNING', id, 0, '[]', created_at, '2020-01-01T00:00:00.000Z'
    FROM rowhouse_tenants WHERE slug = 'b-next'`);
  await signIn(page, app, 'tenants/b-next/data');
  await see(page, /no longer heard from/);
  await act(page, 'Give it up');
  await see(page, 'Recovered b-next.');
});
