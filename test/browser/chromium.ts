import fs from 'node:fs';
import path from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Whatever a page or the browser asks for, it can find no other host.
  '--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND',
];
const WIDE = { width: 1280, height: 800 };
const NARROW = { width: 375, height: 740 };

function findChromium() {
  const folders = (process.env.PATH ?? '').split(path.delimiter);
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    folders.map((folder) => path.join(folder, name)),
  );
  const found = process.env.CHROMIUM_PATH ?? onPath.find((file) => fs.existsSync(file));
  if (!found) throw new Error('Chromium is not on PATH. Install it, or set CHROMIUM_PATH.');
  return found;
}

/**
 * Gives each test of the file a fresh `page`. A test fails if any page logs an error, throws, opens an alert or asks
 * another host for anything, unless it has taken that from `problems`.
 */
export function useChromium() {
  let browser;
  const tab = { context: undefined, page: undefined, problems: [] };

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  });
  afterAll(() => browser?.close());

  beforeEach(async () => {
    const problems = (tab.problems = []);
    const permissions = ['clipboard-read', 'clipboard-write'];
    tab.context = await browser.newContext({ viewport: WIDE, locale: 'en-GB', reducedMotion: 'reduce', permissions });
    tab.context.setDefaultTimeout(30_000);
    tab.context.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    tab.context.on('weberror', (failure) => problems.push(failure.error().stack));
    tab.context.on('dialog', (dialog) => (problems.push(`An alert: ${dialog.message()}`), dialog.dismiss()));
    tab.context.on('request', (request) => {
      if (!/^(data:|http:\/\/([\w-]+\.)?localhost:)/.test(request.url())) problems.push(`Loaded ${request.url()}`);
    });
    tab.page = await tab.context.newPage();
  });
  afterEach(async () => {
    await tab.context.close();
    expect(tab.problems).toEqual([]);
  });

  return tab;
}

/**
 * Checks the page as it stands in light, in dark and on a phone: axe finds nothing serious, and nothing sticks out
 * sideways. With SCREENSHOTS set to a folder, each look is saved there.
 */
export async function review(page, name, { phone = true } = {}) {
  await page.waitForFunction(`!document.querySelector('.loading, [aria-busy=true]')`);
  if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(axe.source);
  const looks = [['dark', 'dark', WIDE], ...(phone ? [['narrow', 'light', NARROW]] : []), ['light', 'light', WIDE]];

  for (const [look, colorScheme, viewport] of looks) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
    if (process.env.SCREENSHOTS) {
      const fullPage = (await page.getByRole('dialog').count()) === 0;
      await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}-${look}.png`), fullPage });
    }
    const { violations } = await page.evaluate(`axe.run({ resultTypes: ['violations'] })`);
    const serious = violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html.slice(0, 200)} ${node.failureSummary}`));
    const overflow = await page.evaluate('Math.max(0, document.documentElement.scrollWidth - innerWidth)');
    expect({ name, look, serious, overflow }).toEqual({ name, look, serious: [], overflow: 0 });
  }
}
