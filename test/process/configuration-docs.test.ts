import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../src/project/package-root.js';
import { makeApp } from '../support/apps.js';
import { startApp } from '../support/server.js';

const read = (file) => fs.readFileSync(path.join(packageRoot, file), 'utf8');
const guide = read('docs/guides/add-your-own-code.md');

/** The first TypeScript example under a heading of the guide. */
const example = (heading) => new RegExp(`^#+ ${heading}$[^]*?^\`\`\`ts\n([^]*?)^\`\`\``, 'm').exec(guide)[1];

test("the manual's resolver reserves the shop's stock, and no more than there is", async () => {
  const files = { 'rowhouse.config.ts': example('Add your own code') };
  const app = await startApp({ dir: await makeApp({ schema: read('prisma/schema.prisma'), files }) });
  try {
    const owner = await app.register('acme');
    await owner.data('mutation { createProduct(data: { sku: "J", name: "Jug", price: "1", stock: 3 }) { id } }');
    const staff = await owner.as('staff');
    const reserve = (quantity) => staff(`mutation { reserve(id: 1, quantity: ${quantity}) }`);
    expect((await reserve(2)).data).toEqual({ reserve: true });
    expect((await reserve(2)).code).toBe('CONFLICT');
    expect((await reserve(-1)).code).toBe('BAD_USER_INPUT');
    expect(await owner.data('{ product(id: 1) { stock } }')).toEqual({ product: { stock: 1 } });
  } finally {
    await app.stop();
  }
});

test("the manual's configuration adds its filter and field to the starter", async () => {
  const files = { 'rowhouse.config.ts': example('Add computed fields and filters') };
  const app = await startApp({ dir: await makeApp({ schema: read('templates/starter/prisma/schema.prisma'), files }) });
  try {
    const owner = await app.register('acme');
    await owner.data(`mutation { createProjects(data: [
      { name: "open", tasks: { create: [{ title: "Plan" }] } }
      { name: "closed", tasks: { create: [{ title: "Ship", done: true }] } }
    ]) { count } }`);
    const member = await owner.as('member');
    expect(
      await member.data('{ projects(where: { finished: true }) { nodes { tasks { nodes { label } } } } }'),
    ).toEqual({
      projects: { nodes: [{ tasks: { nodes: [{ label: '#2 Ship' }] } }] },
    });
  } finally {
    await app.stop();
  }
});

test('the manual has a row for every setting', () => {
  const settings = new Set(read('src/project/settings/settings.ts').match(/(?<=^ {2})ROWHOUSE_\w+(?=:)/gm));
  expect(new Set(read('docs/reference/configuration.md').match(/(?<=^\| `)ROWHOUSE_\w+/gm))).toEqual(settings);
});
