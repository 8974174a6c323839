import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import pg from 'pg';

/**
 * For `describe.each(engines)('on %s', …)`. In a run without PostgreSQL, a test is skipped if it has "postgres" in its
 * name, in that of a `describe` around it, or in that of its file.
 */
export const engines = ['sqlite', 'postgresql'];

/** The run's PostgreSQL server, as its superuser. It is undefined in a run on SQLite alone. */
export const postgresUrl = process.env.TEST_POSTGRES_URL;

/** Keeps a test that should have been skipped from passing on SQLite, or from trying pg's default server. */
export function assertPostgres() {
  if (postgresUrl) return;
  throw new Error(
    'This run has no PostgreSQL. Put "PostgreSQL" in the name of a test that needs it, to have it skipped.',
  );
}

/** Runs one statement on its own connection and returns the rows. */
export async function queryPostgres(url, sql, values = []) {
  assertPostgres();
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** Creates an empty PostgreSQL database and returns its connection string. */
export async function createPostgresDatabase(serverUrl = postgresUrl) {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  await queryPostgres(serverUrl, `CREATE DATABASE ${name}`);
  return Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
}

const tempDirs = [];
afterAll(() => tempDirs.forEach((dir) => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 })));

/** A folder that is removed when the test file ends. */
export function tempDir() {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-')));
  tempDirs.push(dir);
  return dir;
}
