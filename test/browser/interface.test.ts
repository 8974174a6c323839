import { ADMIN_TOKEN } from '../support/server.js';
import { review, useChromium } from './chromium.js';
import { button, consoleUrl, errorBeside, link, row, see, signIn, startShop } from './console.js';

const tab = useChromium();
let app;
beforeAll(async () => (app = await startShop()));
afterAll(() => app?.stop());

/** Takes the browser's own reports of failed requests, which a test has brought about, out of its problems. */
function forgive(pattern) {
  tab.problems.splice(0, Infinity, ...tab.problems.filter((problem) => !pattern.test(problem)));
}

describe('signing in', () => {
  test('a wrong token is refused beside its field', async () => {
    const { page } = tab;
    await page.goto(consoleUrl(app));
    await review(page, 'sign-in');
    for (const token of ['wrong', 'пароль']) {
      await page.getByLabel('Admin token').fill(token);
      await page.keyboard.press('Enter');
      expect(await errorBeside(page, 'Admin token')).toBe('That is not the admin token.');
    }
    forgive(/401/);
  });

  test('the token outlasts a reload, stays in its tab, and is forgotten on signing out', async () => {
    const { page, context } = tab;
    await signIn(page, app, 'servers');
    await page.reload();
    await page.getByRole('heading', { name: 'Servers' }).waitFor();
    expect(JSON.stringify(await context.storageState())).not.toContain(ADMIN_TOKEN);
    await button(page, 'Sign out').click();
    await page.reload();
    await page.getByLabel('Admin token').waitFor();
  });

  test('a token that has been rotated leads back to signing in', async () => {
    const { page } = tab;
    await signIn(page, app);
    await page.evaluate(() => sessionStorage.setItem('rowhouse.token', 'the-token-before'));
    await page.reload();
    await see(page, /no longer accepts your token/);
    forgive(/401/);
  });
});

test('a page shows that it is loading, says when the server is down, and recovers', async () => {
  const { page } = tab;
  await signIn(page, app, 'servers');
  const held = [];
  await page.route('**/admin/graphql', (route) => held.push(route));
  const asked = page.waitForRequest((request) => request.postData()?.includes('AuditLog'));
  await link(page, 'Audit log').click();
  await Promise.all([page.getByRole('status', { name: 'Loading' }).waitFor(), asked]);

  const badGateway = (route) => route.fulfill({ status: 502, contentType: 'text/html', body: '<h1>Bad Gateway</h1>' });
  await page.route('**/admin/graphql', badGateway);
  await Promise.all(held.map(badGateway));
  await see(page.getByRole('alert'), /status 502/);
  await review(page, 'error');

  await page.unrouteAll();
  await page.getByRole('alert').waitFor({ state: 'detached' });
  forgive(/502/);
});

test('an address that names nothing says so', async () => {
  const { page } = tab;
  await signIn(page, app, 'tenants/nobody');
  await see(page, 'No such tenant');
  await review(page, 'missing');
  await page.goto(consoleUrl(app, '%zz/what'));
  await see(page, 'No such page');
  await page.goto(consoleUrl(app, 'migrations/none'));
  await see(page, 'There is no run with that id.');
  await page.goto(`${consoleUrl(app)}/#/tenants?status=WRONG&search=zzz`);
  await see(page, 'No tenant matches');
});

test('a chosen theme wins over the system’s, and is remembered', async () => {
  const { page } = tab;
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  await signIn(page, app);
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).not.toBe(light);
  await button(page, 'Theme: system').click();
  await page.reload();
  await button(page, 'Theme: light').waitFor();
  expect(await background()).toBe(light);
});

test('the keyboard alone registers, finds and suspends a tenant', async () => {
  const { page } = tab;
  const { keyboard } = page;
  const focused = (target) => target.and(page.locator(':focus'));
  async function tabTo(target, key = 'Tab') {
    await target.waitFor();
    for (let presses = 0; (await focused(target).count()) === 0; presses++) {
      expect(presses).toBeLessThan(20);
      await keyboard.press(key);
    }
    await keyboard.press('Enter');
  }

  await page.goto(consoleUrl(app));
  await focused(page.getByLabel('Admin token')).waitFor();
  await keyboard.type(`${ADMIN_TOKEN}\n`);
  await tabTo(link(page, 'Register a tenant'));
  await focused(page.getByLabel('Name')).waitFor();
  await keyboard.press('Enter');
  await focused(page.getByLabel('Slug')).waitFor();
  await keyboard.type('typist\n');
  await focused(button(page, 'Copy key')).waitFor();

  await tabTo(link(page.getByRole('main'), 'Tenants'), 'Shift+Tab');
  await focused(page.getByRole('heading', { name: 'Tenants' })).waitFor();
  await keyboard.type('/typi');
  await page.waitForURL(/search=typi$/);
  await tabTo(link(page, /typist/));
  await focused(page.getByRole('heading', { name: 'typist' })).waitFor();

  await tabTo(button(page, 'Suspend'));
  await page.getByRole('dialog').waitFor();
  await keyboard.press('Escape');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await focused(button(page, 'Suspend')).waitFor();
  await keyboard.press('Enter');
  await tabTo(button(page.getByRole('dialog'), 'Suspend'));
  await focused(button(page, 'Resume')).waitFor();
});

test('markup in names, keys, settings and addresses stays text, and long text stays inside the page', async () => {
  const { page } = tab;
  const markup = `<img src=x onerror=alert(1)><script>alert(2)</script>"'&amp;`;
  const name = `${markup}${'W'.repeat(120)}\u202e`;
  await app.admin.data(
    `mutation ($name: String!, $settings: JSON!) {
      registerTenant(input: { slug: "markup", name: $name, settings: $settings }) { apiKey }
      createApiKey(slug: "markup", role: "owner", name: $name) { apiKey }
      renameTenant(slug: "markup", newSlug: "${'m'.repeat(63)}") { id }
    }`,
    { name, settings: { signUp: { role: `</textarea>${markup}` } } },
  );

  await signIn(page, app);
  const home = `tenants/${'m'.repeat(63)}`;
  const places = {
    list: 'tenants',
    overview: home,
    access: `${home}/access`,
    settings: `${home}/settings`,
    audit: 'audit',
    missing: `tenants/${encodeURIComponent(markup)}`,
    filter: `tenants?version=${encodeURIComponent(markup)}`,
  };
  for (const [look, place] of Object.entries(places)) {
    await page.goto(consoleUrl(app, place));
    await page.reload();
    await see(page.getByRole('main'), /<img src=x onerror=alert\(1\)><script>/);
    await review(page, `markup-${look}`);
    expect(await page.locator('main script, img[src=x]').count()).toBe(0);
  }

  // Should any code ever try, the content security policy has the browser refuse.
  await expect(page.evaluate((text) => (document.body.innerHTML = text), markup)).rejects.toThrow(/TrustedHTML/);
  forgive(/TrustedHTML/);
});

describe('with 10,000 tenants', () => {
  let large;
  beforeAll(async () => {
    large = await startShop();
    // Rows in the catalog alone, since the list must not depend on the tenants' databases.
    await large.fleet.catalog.store.execute(`
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 10000)
      INSERT INTO rowhouse_tenants
        (id, slug, name, folded_name, status, database_url, placement, location, owned, version, settings, created_at)
      SELECT 'id-' || n, printf('shop-%05d', n), 'Café ' || n, 'cafe ' || n, IIF(n % 100 = 0, 'SUSPENDED', 'ACTIVE'),
        '', 'SQLITE_FILE', 'file:' || n, 1, '0001_init', '{}', '2026-01-01T00:00:00.000Z' FROM numbers`);
  });
  afterAll(() => large?.stop());

  test('the list pages, searches and filters, and never asks for more than a page', async () => {
    const { page } = tab;
    const sizes = [];
    page.on('response', (response) => {
      if (response.url().endsWith('/graphql')) sizes.push(Number(response.headers()['content-length']));
    });
    await signIn(page, large);
    await see(page, '1–25 of 10,000 tenants');
    await see(row(page, 'shop-00001'), 'Unknown');
    await review(page, 'tenants-large');

    await button(page, 'Next').click();
    await button(page, 'Next').click();
    await link(page, /shop-00051/).click();
    await page.getByRole('heading', { name: 'Café 51' }).waitFor();
    await page.goBack();
    await see(page, '51–75 of 10,000 tenants');
    await button(page, 'Previous').click();
    await row(page, 'shop-00026').waitFor();

    await page.getByRole('searchbox').pressSequentially('CAFE 999');
    await see(page, '11 tenants');
    await row(page, 'shop-09999').waitFor();
    await page.getByRole('searchbox').clear();
    await see(page, '1–25 of 10,000 tenants');
    await page.getByLabel('Status').selectOption('Suspended');
    await see(page, '1–25 of 100 tenants');
    expect(await page.getByRole('row').count()).toBe(26);
    expect(Math.max(...sizes)).toBeLessThan(10_000);
  });

  test('a slow answer to an earlier search does not replace the later one', async () => {
    const { page } = tab;
    await signIn(page, large);
    const isEarlier = (request) => request.postData()?.includes('"search":"shop-01"');
    await page.route('**/admin/graphql', (route) => isEarlier(route.request()) || route.continue());
    const abandoned = page.waitForEvent('requestfailed', isEarlier);
    await Promise.all([page.waitForRequest(isEarlier), page.getByRole('searchbox').fill('shop-01')]);
    await page.getByRole('searchbox').fill('shop-01234');
    await see(page, '1 tenant');
    await abandoned;
  });
});
