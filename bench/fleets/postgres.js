import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.js';

/** A PostgreSQL of this measure's own, with the default settings for durability and memory. */
export async function startBenchPostgres(bench, settings) {
  const postgres = await startPostgres(settings);
  bench.defer(postgres.remove);
  return postgres.url;
}

async function withClient(url, work) {
  const client = new pg.Client(url);
  await client.connect();
  return work(client).finally(() => client.end());
}

export async function runSql(url, script) {
  return (await withClient(url, (client) => client.query(script))).rows;
}

/** Gives `work` a client, and turns `fsync` off meanwhile. It is on again before anything is measured. */
export function withoutSync(url, work) {
  return withClient(url, async (admin) => {
    for (const sql of ['ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()']) await admin.query(sql);
    await work(admin);
    for (const sql of ['CHECKPOINT', 'ALTER SYSTEM RESET fsync', 'SELECT pg_reload_conf()']) await admin.query(sql);
  });
}
