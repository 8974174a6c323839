import { makeApp } from '../support/apps.js';
import { ADMIN_TOKEN, startApp } from '../support/server.js';

const schema = `
model Product {
  id   Int    @id @default(autoincrement())
  name String
}
`;

export const config = { access: { anonymous: { Product: { read: true } } } };

export async function startShop(options = {}) {
  const dir = await makeApp({ schema });
  return { dir, ...(await startApp({ dir, config, ...options })) };
}

export const addProduct = (tenant, name) =>
  tenant.data('mutation ($name: String!) { createProduct(data: { name: $name }) { id } }', { name });

export async function productsOf(tenant) {
  return (await tenant.data('{ products { nodes { name } } }')).products.nodes.map(({ name }) => name);
}

export const consoleUrl = (app, place = '') => `http://localhost:${app.port}/admin${place && `#/${place}`}`;

export async function signIn(page, app, place) {
  await page.goto(consoleUrl(app, place));
  await page.getByLabel('Admin token').fill(ADMIN_TOKEN);
  await page.keyboard.press('Enter');
  await button(page, 'Sign out').waitFor();
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: typeof name === 'string' });
export const link = (scope, name) => scope.getByRole('link', { name, exact: typeof name === 'string' });
export const row = (page, text) => page.getByRole('row').filter({ hasText: text });
export const see = (scope, text) =>
  scope
    .getByText(text, { exact: typeof text === 'string' })
    .first()
    .waitFor();

/** Opens an action's dialog, fills in fields by their labels, and submits it. */
export async function act(page, name, fields = {}) {
  await button(page, name).click();
  const dialog = page.getByRole('dialog');
  for (const [label, value] of Object.entries(fields)) await dialog.getByLabel(label).fill(value);
  await dialog.locator('button:not([type])').click();
  return dialog;
}

/** What a screen reader says of a field after its label: its error, then its hint. */
export async function errorBeside(scope, label) {
  const field = scope.getByLabel(label).and(scope.locator('[aria-invalid=true]'));
  const about = await field.getAttribute('aria-describedby');
  return scope.locator(`[id="${about}"]`).getByRole('alert').innerText();
}

/** Replaces GraphiQL's query, and runs it. */
export async function explore(page, query) {
  if (query) {
    await page.locator('.graphiql-query-editor .view-lines').click();
    await page.keyboard.press('ControlOrMeta+A');
    await page.evaluate((text) => navigator.clipboard.writeText(text), query);
    await page.keyboard.press('ControlOrMeta+V');
  }
  await page
    .getByRole('button', { name: /^(Run|Execute)/ })
    .first()
    .click();
  return page.locator('.graphiql-response');
}
