import pg from 'pg';
import { writeFiles } from '../support/apps.js';
import { createPostgresDatabase } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { review, useChromium } from './chromium.js';
import {
  act,
  addProduct,
  button,
  config,
  errorBeside,
  explore,
  link,
  productsOf,
  row,
  see,
  signIn,
  startShop,
} from './console.js';

const UNIQUE_NAMES = 'CREATE UNIQUE INDEX "Product_name_key" ON "Product" ("name");';
const DROP_DOUBLES = 'DELETE FROM "Product" WHERE "id" NOT IN (SELECT MIN("id") FROM "Product" GROUP BY "name");';

// One fleet, from its first tenant on. Each test goes on from where the one before left it.
describe("an admin's first day", () => {
  const tab = useChromium();
  let app, dir, acmeKey, globexUrl;
  const acme = () => app.tenant('acme-tools', acmeKey);

  beforeAll(async () => ({ dir } = app = await startShop()));
  afterAll(() => app?.stop());

  /** Restarts the server with a second migration, as a new release would. */
  async function release(sql) {
    await app.stop();
    for (const folder of ['migrations', 'migrations-sqlite']) {
      writeFiles(dir, { [`prisma/${folder}/0002_unique_names/migration.sql`]: sql });
    }
    app = await startApp({ dir, config, env: app.env });
  }

  test('an empty fleet says what to do next', async () => {
    const { page } = tab;
    await signIn(page, app);
    await see(page, 'No tenants yet');
    await review(page, 'tenants-empty');
    for (const [section, text] of [
      ['Migrations', 'Nothing has been deployed or rehearsed yet.'],
      ['Servers', 'No PostgreSQL servers'],
      ['Audit log', 'Nothing is recorded.'],
    ]) {
      await link(page, section).click();
      await see(page, text);
      await review(page, `${section.split(' ')[0].toLowerCase()}-empty`);
    }
  });

  test('a tenant is registered, with errors beside their fields and its key shown once', async () => {
    const { page, context } = tab;
    await signIn(page, app);
    await link(page, 'Register a tenant').click();
    await page.getByLabel('Name').fill('Acmé Tools');
    expect(await page.getByLabel('Slug').inputValue()).toBe('acme-tools');

    await page.getByLabel('Slug').fill('Acme Tools');
    await button(page, 'Register').click();
    expect(await errorBeside(page, 'Slug')).toContain('Did you mean "acme-tools"?');
    await review(page, 'register');

    await page.getByLabel('Slug').fill('acme-tools');
    await page.getByLabel('Connection string').fill('mysql://localhost/acme');
    await button(page, 'Register').click();
    expect(await errorBeside(page, 'Connection string')).toMatch(/postgresql/);

    await page.getByLabel('Connection string').clear();
    await button(page, 'Register').click();
    await button(page, 'Copy key').click();
    await button(page, 'Copied').waitFor();
    acmeKey = await page.evaluate(() => navigator.clipboard.readText());
    await addProduct(acme(), 'Anvil');
    await review(page, 'registered');

    const [explorer] = await Promise.all([context.waitForEvent('page'), link(page, 'Open the explorer').click()]);
    await explorer.waitForURL(`http://acme-tools.localhost:${app.port}/graphiql`);
    await explorer.close();

    await link(page, 'Go to the tenant').click();
    await link(page, 'Access').click();
    await row(page, 'owner').waitFor();
    expect(await page.content()).not.toContain(acmeKey);
    expect(JSON.stringify(await context.storageState())).not.toContain(acmeKey);
  });

  test('the explorer opens on a query that works, and with the key it writes', async () => {
    const { page, context } = tab;
    await page.goto(`http://acme-tools.localhost:${app.port}/graphiql`);
    await see(page, /totalCount/);
    await see(await explore(page), /Anvil/);
    await review(page, 'explorer', { phone: false });

    const write = 'mutation { createProduct(data: { name: "Anvil" }) { added: id } }';
    await see(await explore(page, write), /UNAUTHENTICATED/);
    expect(tab.problems.splice(0).filter((problem) => !problem.includes('401'))).toEqual([]);

    await page.getByLabel('API key').fill(acmeKey);
    await see(await explore(page), /added/);
    expect(await productsOf(acme())).toEqual(['Anvil', 'Anvil']);
    expect(JSON.stringify(await context.storageState())).not.toContain(acmeKey);
  });

  test('the explorer shows a subscription’s events', async () => {
    const { page } = tab;
    globexUrl = await createPostgresDatabase();
    const globex = await app.register('globex', globexUrl);
    await page.goto(`http://globex.localhost:${app.port}/graphiql/`);
    await page.getByLabel('API key').fill(globex.key);
    const response = await explore(page, 'subscription { productChanged { kind node { name } } }');
    // The protocol does not say when a subscription is in place.
    for (let count = 1; !(await response.innerText()).includes('Widget'); count++) {
      await addProduct(globex, `Widget ${count}`);
      await page.waitForTimeout(100);
      expect(count).toBeLessThan(300);
    }
  });

  test('a migration that fails names the tenant and the cause, in rehearsal and in a deploy', async () => {
    const { page } = tab;
    await release(UNIQUE_NAMES);
    await signIn(page, app);
    await see(row(page, 'globex'), 'Not the latest');
    await link(page, 'Migrations').click();
    await see(page, 'On the latest: 0 of 2 tenants.');

    await act(page, 'Rehearse');
    await see(page, 'Tenants: 1 would migrate, 1 failed.');
    await see(row(page, 'acme-tools'), /UNIQUE constraint failed/i);

    await link(page.getByRole('main'), 'Migrations').click();
    await act(page, 'Deploy');
    await see(page, /The canary "acme-tools" failed/);
    await see(row(page, 'acme-tools'), '0002_unique_names');
    await button(page, 'All').click();
    await see(row(page, 'globex'), 'Skipped');
    await review(page, 'run-failed');

    await link(page, 'acme-tools').click();
    await see(page, /UNIQUE constraint failed/i);
    await review(page, 'tenant-failed');
    expect((await acme()('{ products { totalCount } }')).code).toBe('TENANT_UNAVAILABLE');
  });

  test('the mended migration is deployed, with its progress shown live', async () => {
    const { page } = tab;
    await release(`${DROP_DOUBLES}\n${UNIQUE_NAMES}`);
    await signIn(page, app, 'migrations');

    // While this lock is held, the deploy can finish one tenant and not the other.
    const holder = new pg.Client(globexUrl);
    await holder.connect();
    try {
      await holder.query('BEGIN; LOCK TABLE "Product" IN SHARE MODE');
      await act(page, 'Deploy');
      await see(page, 'Migrate: 1 of 2 tenants');
      expect(await page.getByRole('progressbar').getAttribute('aria-valuenow')).toBe('1');
    } finally {
      await holder.end();
    }
    await see(page, 'Tenants: 2 migrated.');
    await see(row(page, 'globex'), 'Migrated');
    await review(page, 'run');
    expect(await productsOf(acme())).toEqual(['Anvil']);

    await link(page.getByRole('main'), 'Migrations').click();
    await see(page, 'On the latest: 2 of 2 tenants.');
    await review(page, 'migrations');
    await link(page, '2 tenants').click();
    await button(page, /version: 0002_unique_names/).waitFor();
    await see(row(page, 'globex'), /PostgreSQL database/);
    await see(row(page, 'acme-tools'), /^\d+ kB$/);
  });

  test('a suspension stops the tenant until it is resumed, and the audit log tells the whole story', async () => {
    const { page } = tab;
    await signIn(page, app, 'tenants/acme-tools');
    await act(page, 'Suspend');
    await see(page, 'Its requests are refused until it is resumed.');
    expect(await acme()('{ __typename }')).toMatchObject({ status: 403, code: 'TENANT_SUSPENDED' });
    await review(page, 'tenant-suspended');

    await act(page, 'Resume');
    await see(page, 'Active');
    expect(await productsOf(acme())).toEqual(['Anvil']);

    await link(page.getByRole('banner'), 'Audit log').click();
    await page.getByRole('heading', { level: 1, name: 'Audit log' }).waitFor();
    await see(page, 'tenant.resumed');
    expect(await page.locator('td.main strong').allInnerTexts()).toEqual([
      'tenant.resumed',
      'tenant.suspended',
      'migrations.deployed',
      'migrations.deployed',
      'migrations.rehearsed',
      'tenant.registered',
      'tenant.registered',
    ]);
    await review(page, 'audit');
  });
});
