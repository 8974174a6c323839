// The one place that maps a provider to its engine, and the only file outside an engine's folder that imports from it.

import type { Provider } from '../../project/model.js';
import type { Dialect } from '../sql/dialect.js';
import type { Engine } from './engine.js';
import { postgresEngine } from './postgres/postgres-engine.js';
import { sqliteEngine } from './sqlite/sqlite-engine.js';

/** A provider that is added to `PROVIDERS` does not compile until it has an entry here. */
export const engines: Readonly<Record<Provider, Engine>> = {
  sqlite: sqliteEngine,
  postgresql: postgresEngine,
};

/** The engine on which a tenant is placed when no server has been named. */
export const DEFAULT_PROVIDER: Provider = 'sqlite';

/** The connection string of a new tenant on that engine. */
export { tenantFileUrl as defaultPlacement } from './sqlite/sqlite-urls.js';

/** The dialect of a session, or of anything else that knows its provider. */
export function dialectOf({ provider }: { readonly provider: Provider }): Dialect {
  return engines[provider].dialect;
}
