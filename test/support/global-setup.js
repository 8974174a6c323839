import { startPostgres } from './postgres-server.js';

/** One PostgreSQL for the whole run. Set TEST_POSTGRES_URL to use a throwaway server that is already up. */
export default async function globalSetup() {
  if (process.env.TEST_POSTGRES_URL) return;
  globalThis.testPostgres = await startPostgres({ fsync: 'off' });
  process.env.TEST_POSTGRES_URL = globalThis.testPostgres.url;
}
