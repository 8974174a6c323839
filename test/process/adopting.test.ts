import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../../src/project/package-root.js';
import { makeApp, writeFiles } from '../support/apps.js';
import { createPostgresDatabase, postgresUrl, queryPostgres, tempDir } from '../support/engines.js';
import { serve } from '../support/process.js';

const tutorial = fs.readFileSync(path.join(packageRoot, 'docs/guides/adopt-a-prisma-project.md'), 'utf8');
const blocks = [...tutorial.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => ({ language, code }));

/** Stands in for the line in the hosts file. */
const RESOLVE_LOCALHOST = `const dns = require('node:dns');
const { lookup } = dns;
dns.lookup = (host, ...rest) => lookup(host.endsWith('.localhost') ? '127.0.0.1' : host, ...rest);`;

const scratch = tempDir();
let dir, env, server;

/** Runs a script in one long shell session: its variables and functions last until the next. */
async function shell(script) {
  const session = path.join(scratch, 'session.sh');
  const save = `{ declare -f; declare -p | grep -E '^declare -- [A-Z]+_KEY=' || true; } > '${session}'`;
  const whole = `set -e; touch '${session}'; . '${session}'\n${script}\n${save}`;
  return (await promisify(execFile)('bash', ['-c', whole], { cwd: dir, env })).stdout;
}

function prisma(command) {
  const schema = fs.readFileSync(path.join(dir, 'prisma/schema.prisma'), 'utf8').replace(/^ *url .*/m, '');
  const config = { migrations: { path: path.join(dir, 'prisma/migrations') }, datasource: { url: env.DATABASE_URL } };
  writeFiles(scratch, { 'schema.prisma': schema, 'prisma.config.mjs': `export default ${JSON.stringify(config)}` });
  return shell(`cd '${scratch}' && node '${packageRoot}/node_modules/prisma/build/index.js' ${command}`);
}

// The project as it was before Rowhouse, with the package installed.
beforeAll(async () => {
  dir = await makeApp({ schema: blocks[0].code, files: { 'package.json': '{}' } });
  fs.rmSync(path.join(dir, 'prisma/migrations-sqlite'), { recursive: true });
  fs.mkdirSync(path.join(dir, 'node_modules/.bin'), { recursive: true });
  fs.symlinkSync(packageRoot, path.join(dir, 'node_modules/rowhouse'));
  fs.symlinkSync('../rowhouse/bin/rowhouse.js', path.join(dir, 'node_modules/.bin/rowhouse'));
  writeFiles(scratch, { 'hosts.cjs': RESOLVE_LOCALHOST });
  env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    NODE_OPTIONS: `--require ${JSON.stringify(path.join(scratch, 'hosts.cjs'))}`,
    CHECKPOINT_DISABLE: '1',
    npm_config_offline: 'true',
    npm_config_yes: 'false',
    DATABASE_URL: await createPostgresDatabase(),
    SERVER_URL: postgresUrl,
  };
  await prisma('migrate deploy');
  await queryPostgres(env.DATABASE_URL, `INSERT INTO "Author" (name, email) VALUES ('Ada', 'ada@example.com')`);
  await queryPostgres(env.DATABASE_URL, `INSERT INTO "Post" (title, "authorId") VALUES ('Hello', 1)`);
});
afterAll(() => server?.stop());

test('each step of the tutorial prints what it says, and Prisma finds the database up to date', async () => {
  const defaults = { ROWHOUSE_DATA_DIR: '', ROWHOUSE_SECRET: '', ROWHOUSE_ADMIN_TOKEN: '' };
  let printed;
  for (const { language, code: written } of blocks.slice(1)) {
    const code = written.replaceAll(':4000', `:${server?.port}`);
    if (language === 'json') expect(JSON.parse(printed)).toEqual(JSON.parse(code));
    else if (language !== 'sh') writeFiles(dir, { [/^\/\/ (\S+)/.exec(code)[1]]: code });
    else if (code === 'npx rowhouse serve\n') server = await serve(dir, defaults);
    else printed = await shell(code);
  }

  expect(await queryPostgres(env.DATABASE_URL, 'SELECT count(*)::int FROM "Page"')).toEqual([{ count: 0 }]);
  expect(await prisma('migrate status')).toContain('Database schema is up to date');
}, 600_000);
