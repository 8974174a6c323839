import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../src/project/package-root.js';
import { makeApp } from '../support/apps.js';
import { startApp } from '../support/server.js';

const read = (file) => fs.readFileSync(path.join(packageRoot, file), 'utf8');
const manual = read('docs/configuration.md');

test("the manual's configuration adds its filter and field to the starter", async () => {
  const files = { 'rowhouse.config.ts': /^```ts\n([^]*?)^```/m.exec(manual)[1] };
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
  const settings = new Set(read('src/project/settings.ts').match(/(?<=^ {2})ROWHOUSE_\w+(?=:)/gm));
  expect(new Set(manual.match(/(?<=^\| `)ROWHOUSE_\w+/gm))).toEqual(settings);
});
