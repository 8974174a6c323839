import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { COUNT, notesApp } from '../server/notes-app.js';
import { writeFiles } from '../support/apps.js';
import { connect } from '../support/clients.js';
import { cli, makeEnv } from '../support/process.js';

const manual = fs.readFileSync(new URL('../../docs/guides/use-as-a-library.md', import.meta.url), 'utf8');
let dir, env, key;

/** The arguments that run the first example under a heading. */
function example(heading) {
  const [, code] = new RegExp(`^## ${heading}$[^]*?^\`\`\`js\n([^]*?)^\`\`\``, 'm').exec(manual);
  writeFiles(dir, { 'example.mjs': code });
  return [process.execPath, ['example.mjs'], { cwd: dir, env }];
}

async function whileServing(heading, check) {
  const child = spawn(...example(heading));
  const closed = once(child, 'close');
  let output = '';
  const port = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        const found = /Serving on http:\S+:(\d+)/.exec((output += text));
        if (found) resolve(Number(found[1]));
      });
    }
    void closed.then(() => reject(new Error(output)));
  });
  const clients = connect(port);
  try {
    await check(clients);
  } finally {
    child.kill('SIGTERM');
    clients.disconnect();
  }
  return closed;
}

beforeAll(async () => {
  dir = await notesApp();
  env = { PATH: process.env.PATH, ...(await makeEnv()) };
  key = /rh_[\w-]+/.exec((await cli(dir, ['tenant', 'create', 'acme'], env)).stdout)[0];
});

describe("the library manual's example", () => {
  test('of a script writes, reports and ends by itself', async () => {
    expect((await promisify(execFile)(...example('Run a script'))).stdout).toBe('acme 1\n');
  });

  test('of a server serves, and ends by itself once closed', async () => {
    const ended = await whileServing('Start the server from code', async ({ tenant }) => {
      expect(await tenant('acme', key).data(COUNT)).toHaveProperty('notes.totalCount');
    });
    expect(ended).toEqual([0, null]);
  });

  test('of mounting serves both apps', () =>
    whileServing('Mount it in Fastify', async ({ request }) => {
      const headers = { host: 'acme.localhost', authorization: `Bearer ${key}` };
      expect((await request(`/api/graphql?query=${encodeURIComponent(COUNT)}`, headers)).data).toHaveProperty('notes');
      expect((await request('/hello')).text).toBe('{"hello":"world"}');
    }));

  test('of an own Apollo Server serves an owner alone', () =>
    whileServing('Use your own Apollo Server', async ({ tenant }) => {
      expect(await tenant('acme', key).data('{ noteCount }')).toEqual({ noteCount: expect.any(Number) });
      expect((await tenant('acme')('{ noteCount }')).code).toBe('FORBIDDEN');
    }));

  test('of a test passes', async () => {
    expect((await promisify(execFile)(...example('Test an app'))).stdout).toMatch(/pass 1\b/);
  });
});
