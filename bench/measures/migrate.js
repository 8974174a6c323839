// One new migration on 1,000 SQLite tenants of 50 models, beside `prisma migrate deploy` on a sample of them.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import Database from 'better-sqlite3';
import { createFleet } from '../fleets/create-fleet.js';
import { largeApp } from '../fleets/large.js';
import { BENCH_DIR } from '../harness/install-peers.js';
import { profileFlags, ROWHOUSE } from '../harness/servers.js';
import { median, timed } from '../harness/statistics.js';

const PRISMA = path.join(BENCH_DIR, '../node_modules/prisma/build/index.js');
const NAME = '20300101000000_add_office_phone';
const SQL = 'ALTER TABLE "Office" ADD COLUMN "phone" TEXT;\nCREATE INDEX "Office_phone_idx" ON "Office"("phone");\n';

const node = (args, cwd, env) => promisify(execFile)(process.execPath, args, { cwd, env, maxBuffer: 2 ** 26 });

function write(file, text) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

/** Copies a tenant's file, and times Prisma's deploy of the same migrations to the copy. */
async function deployWithPrisma(bench, fleet, original) {
  const dir = bench.folder('prisma');
  const file = path.join(dir, 'tenant.db');
  const migrations = { path: path.join(fleet.dir, 'prisma/migrations-sqlite') };
  const config = { schema: 'schema.prisma', migrations, datasource: { url: `file:${file}` } };
  fs.copyFileSync(original, file);
  write(path.join(dir, 'schema.prisma'), 'datasource db {\n  provider = "sqlite"\n}\n');
  write(path.join(dir, 'prisma.config.mjs'), `export default ${JSON.stringify(config)};\n`);
  const milliseconds = await timed(() => node([PRISMA, 'migrate', 'deploy'], dir, { CHECKPOINT_DISABLE: '1' }));
  checkMigrated(file);
  return milliseconds;
}

function checkMigrated(file) {
  const database = new Database(file);
  assert.equal(database.prepare('SELECT count(*) FROM "Office" WHERE phone IS NULL').pluck().get(), 3);
  database.close();
}

export async function measure(bench) {
  const count = bench.size(1000, 10);
  const fleet = await createFleet(bench, { app: largeApp, placement: 'SQLite files', count });
  const files = fleet.tenants.map(({ databaseUrl }) => databaseUrl.slice('file:'.length));
  for (const folder of ['migrations', 'migrations-sqlite'])
    write(path.join(fleet.dir, 'prisma', folder, NAME, 'migration.sql'), SQL);

  const samples = [];
  for (const file of files.slice(0, bench.size(5, 1))) samples.push(await deployWithPrisma(bench, fleet, file));
  const total = await timed(() => node([...profileFlags(bench), ROWHOUSE, 'migrate', 'deploy'], fleet.dir, fleet.env));
  files.forEach(checkMigrated);

  bench.table('One migration', {
    'rowhouse migrate deploy': { tenants: count, 'ms a tenant': total / count },
    'prisma migrate deploy': { tenants: samples.length, 'ms a tenant': median(samples) },
  });
  bench.target('Migrating, times faster than Prisma in a loop', median(samples) / (total / count), { atLeast: 50 });
}
