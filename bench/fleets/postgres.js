import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.js';

/** A PostgreSQL of this measure's own, with the default settings for durability and memory. */
export async function startBenchPostgres(bench, settings) {
  const postgres = await startPostgres(settings);
  bench.defer(postgres.remove);
  return postgres.url;
}

/** Runs each script in turn on one connection, and gives the rows of the last. */
export async function runSql(url, ...scripts) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    let result;
    for (const script of scripts) result = await client.query(script);
    return result.rows;
  } finally {
    await client.end();
  }
}

/** Fixtures are built with `fsync` off. It is on again, and all is written out, before anything is measured. */
export async function withoutSync(url, work) {
  await runSql(url, 'ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()');
  const result = await work();
  await runSql(url, 'CHECKPOINT', 'ALTER SYSTEM RESET fsync', 'SELECT pg_reload_conf()');
  return result;
}
