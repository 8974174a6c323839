import { findPostgres, requirePostgres } from './postgres-programs.js';
import { startPostgres } from './postgres-server.js';

/**
 * Starts one PostgreSQL for the whole run. Set TEST_POSTGRES_URL to use a throwaway server that is already up.
 * Without a PostgreSQL, the quick suite runs on SQLite alone and the slower suites refuse to run.
 */
export default async function globalSetup(_, project) {
  if (process.env.TEST_POSTGRES_URL) return;
  const programs = project.displayName.name === 'quick' ? findPostgres() : requirePostgres();
  if (!programs) return;
  console.error(`\nPostgreSQL ${programs.version} from ${programs.bin}`);
  // Some tests start a server of their own. This spares them the search.
  process.env.TEST_POSTGRES_BIN = programs.bin;
  globalThis.testPostgres = await startPostgres({ fsync: 'off' });
  process.env.TEST_POSTGRES_URL = globalThis.testPostgres.url;
}
