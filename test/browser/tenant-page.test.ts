import { createPostgresDatabase } from '../support/engines.js';
import { review, useChromium } from './chromium.js';
import { act, addProduct, button, errorBeside, link, productsOf, row, see, signIn, startShop } from './console.js';

const tab = useChromium();
let app;
beforeAll(async () => (app = await startShop()));
afterAll(() => app?.stop());

const PING = '{ __typename }';
const tenantOf = async (slug, fields) => (await app.admin.data(`{ tenant(slug: "${slug}") { ${fields} } }`)).tenant;

test('the charts count requests and errors, and the arrow keys read a minute out', async () => {
  const { page } = tab;
  const tenant = await app.register('busy');
  for (const query of [PING, PING, '{ nothing }']) await tenant(query);
  await signIn(page, app, 'tenants/busy');

  const chart = (name) => page.getByRole('figure', { name });
  await see(chart('Requests'), '3');
  await see(chart('Errors'), '1');
  await see(chart('Mean latency'), /^[\d.]+ m?s$/);
  await chart('Requests').getByRole('img').press('ArrowLeft');
  await see(chart('Requests'), /\d\d:\d\d · \d requests?/);
  await review(page, 'tenant');
});

test('a key is created, works, and is revoked; a domain is added, serves, and is removed', async () => {
  const { page } = tab;
  const tenant = await app.register('keyed');
  await signIn(page, app, 'tenants/keyed/access');

  const dialog = await act(page, 'Create a key', { Name: 'Till' });
  const key = await dialog.locator('.new-key code').innerText();
  await review(page, 'new-key');
  await button(dialog, 'Done').click();
  expect((await app.tenant('keyed', key)(PING)).status).toBe(200);

  await act(page, 'Add a domain', { Domain: 'not a domain' });
  expect(await errorBeside(dialog, 'Domain')).toMatch(/domain/);
  await dialog.getByLabel('Domain').fill('bücher.example');
  await button(dialog, 'Add').click();
  await see(row(page, 'bücher.example'), 'xn--bcher-kva.example');
  const onDomain = app.at('xn--bcher-kva.example', tenant.key);
  expect((await onDomain(PING)).status).toBe(200);
  await review(page, 'access');

  await act(page, /^Remove/);
  await see(page, 'It has no custom domain.');
  expect((await onDomain(PING)).status).toBe(404);

  await act(page, await button(row(page, 'Till'), /^Revoke/).getAttribute('aria-label'), { 'to confirm': 'keyed' });
  await see(row(page, 'Till'), 'Revoked');
  expect((await app.tenant('keyed', key)(PING)).status).toBe(401);
});

test('settings are checked and saved, inherited from a parent, and follow a rename', async () => {
  const { page } = tab;
  await Promise.all([app.register('tuned'), app.register('elder')]);
  await app.admin.data('mutation { updateTenantSettings(slug: "elder", settings: { corsOrigins: ["*"] }) { id } }');
  await signIn(page, app, 'tenants/tuned/settings');
  async function save(text) {
    await page.getByLabel('Its own').fill(text);
    await button(page, 'Save the settings').click();
  }

  await save('{ rateLimit');
  expect(await errorBeside(page, 'Its own')).toContain('This is not JSON.');
  await save('{ "rateLimit": -1 }');
  expect(await errorBeside(page, 'Its own')).toContain('rateLimit');
  await save('{ "rateLimit": 600 }');
  await see(page, 'Saved the settings.');

  await act(page, 'Change the parent', { Parent: 'elder' });
  await see(page, 'It inherits the settings of elder.');
  await review(page, 'settings');
  await act(page, 'Rename', { Name: 'Retuned', Slug: 'retuned' });
  await page.getByRole('heading', { name: 'Retuned' }).waitFor();
  expect(await tenantOf('retuned', 'settings')).toEqual({ settings: { rateLimit: 600, corsOrigins: ['*'] } });
});

test('a backup is taken and restored, and what is left behind can be discarded', async () => {
  const { page } = tab;
  const tenant = await app.register('saved');
  await addProduct(tenant, 'Before');
  await signIn(page, app, 'tenants/saved/data');

  await act(page, 'Back up');
  await button(page, /^Restore/).waitFor();
  await addProduct(tenant, 'After');
  await act(page, /^Restore/, { 'to confirm': 'saved' });
  await see(page, /^Restored "saved"/);
  expect(await productsOf(tenant)).toEqual(['Before']);
  await button(page, /^Discard/).waitFor();
  await review(page, 'data');

  await act(page, /^Discard/, { 'to confirm': 'saved' });
  await see(page, 'None is kept.');
  await act(page, /^Delete/, { 'to confirm': 'saved' });
  await see(page, 'It has no backups yet.');
});

test('a clone comes with its own key and the same data', async () => {
  const { page } = tab;
  await addProduct(await app.register('original'), 'Anvil');
  await signIn(page, app, 'tenants/original/data');

  const dialog = await act(page, 'Clone', { Name: 'Original' });
  expect(await errorBeside(dialog, 'Slug')).toContain('already belongs');
  await dialog.getByLabel('Slug').fill('copy');
  await button(dialog, 'Clone').click();
  const key = await dialog.locator('.new-key code').innerText();
  expect(await productsOf(app.tenant('copy', key))).toEqual(['Anvil']);
  await review(page, 'cloned');
  await link(dialog, 'Go to the tenant').click();
  await see(page, /^http:\/\/copy\.localhost/);
});

test('a server is added, a tenant moves to it, and its connections are shown against the budget', async () => {
  const { page } = tab;
  const tenant = await app.register('mover');
  await addProduct(tenant, 'Anvil');
  await signIn(page, app, 'servers');
  await act(page, 'Add a server', { Name: 'east', 'Connection string': `${await createPostgresDatabase()}?schema=*` });
  await act(page, 'Limit east', { Capacity: '50' });
  await see(row(page, 'east'), 'At most 50');

  await link(page, 'Tenants').click();
  await link(page, /mover/).click();
  await link(page, 'Data').click();
  await button(page, 'Move').click();
  await page.getByLabel('Destination').selectOption('east');
  await button(page.getByRole('dialog'), 'Move').click();
  await see(page, /^Moved "mover"/);
  expect(await tenantOf('mover', 'placement { kind }')).toEqual({ placement: { kind: 'POSTGRES_SCHEMA' } });
  expect(await productsOf(tenant)).toEqual(['Anvil']);

  await link(page, 'Servers').click();
  await see(row(page, 'east'), /^\d+ of 40 used/);
  await review(page, 'servers');
  await act(page, 'Remove east');
  await see(page, 'Takes none');
  await link(page, '1 tenant').click();
  await see(row(page, 'mover'), /PostgreSQL schema/);
});

test('nothing is deleted until the slug is typed, and a deleted tenant can come back or be purged', async () => {
  const { page } = tab;
  const tenant = await app.register('doomed');
  await signIn(page, app, 'tenants/doomed/settings');

  await button(page, 'Delete').click();
  const confirmation = page.getByLabel('to confirm');
  await confirmation.fill('doome');
  await confirmation.press('Enter');
  expect(await button(page.getByRole('dialog'), 'Delete').isDisabled()).toBe(true);
  await review(page, 'delete');
  expect((await tenant(PING)).status).toBe(200);
  await confirmation.fill('doomed');
  await confirmation.press('Enter');
  await see(page, 'Deleted');
  expect((await tenant(PING)).status).toBe(404);

  await act(page, 'Undelete');
  await see(page, 'Active');
  expect((await tenant(PING)).status).toBe(200);

  await act(page, 'Delete', { 'to confirm': 'doomed' });
  await act(page, 'Purge', { 'to confirm': 'doomed' });
  await page.getByRole('heading', { name: 'Tenants' }).waitFor();
  expect(await tenantOf('doomed', 'id')).toBeNull();
});
