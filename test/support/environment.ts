import { ADMIN_TOKEN, SECRET } from './clients.js';
import { assertPostgres, createPostgresDatabase, postgresUrl, tempDir } from './engines.js';

/** Settings for a Rowhouse on a free loopback port, with a data folder of its own. */
export function baseEnv() {
  return {
    HOST: '127.0.0.1',
    PORT: '0',
    ROWHOUSE_DATA_DIR: tempDir(),
    ROWHOUSE_ADMIN_TOKEN: ADMIN_TOKEN,
    ROWHOUSE_SECRET: SECRET,
    ROWHOUSE_RATE_LIMIT: '0',
  };
}

/**
 * `baseEnv` with new tenants on `engine` ('sqlite', 'postgresql' or 'postgresql-schema') and the catalog on `catalog`
 * ('sqlite', 'postgresql' or a connection string).
 */
export async function makeEnv({ engine = 'sqlite', catalog = 'sqlite' } = {}) {
  if (engine === 'postgresql') assertPostgres();
  const env = baseEnv();
  if (engine === 'postgresql') env.ROWHOUSE_TENANTS_URL = postgresUrl;
  else if (engine === 'postgresql-schema') env.ROWHOUSE_TENANTS_URL = `${await createPostgresDatabase()}?schema=*`;
  else if (engine !== 'sqlite') throw new Error(`Unknown engine "${engine}".`);
  if (catalog === 'postgresql') env.ROWHOUSE_CATALOG_URL = await createPostgresDatabase();
  else if (catalog !== 'sqlite') env.ROWHOUSE_CATALOG_URL = catalog;
  return env;
}
