import fs from 'node:fs';
import path from 'node:path';
import config from '../../rowhouse.config.js';
import { packageRoot } from '../../src/project/package-root.js';
import { startApp } from '../support/server.js';

const readme = fs.readFileSync(path.join(packageRoot, 'README.md'), 'utf8');

test("the README's request gets the answer that it shows from each demo tenant", async () => {
  const [, host, route, body] = /^curl http:\/\/([\w.]+):4000(\S+)[^]*?-d '(.*)'$/m.exec(readme);
  const [, answer] = /^```json\n([^]*?)^```/m.exec(readme);
  const [, otherHost, otherName] = /same request to `(.+?)`[^`]+`([^`]+)`/.exec(readme);

  const app = await startApp({ dir: packageRoot, config: { ...config, seed: config.demo } });
  try {
    for (const slug of ['acme', 'globex']) await app.register(slug);
    const ask = (host) => app.request(route, { host, 'content-type': 'application/json' }, body);
    expect(JSON.parse((await ask(host)).text)).toEqual(JSON.parse(answer));
    expect((await ask(otherHost)).data.product.name).toBe(otherName);
  } finally {
    await app.stop();
  }
});
