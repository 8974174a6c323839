import type { DriverOptions } from '../../driver.js';
import type { ExtensionSchema } from '../isolation/extension-schemas.js';
import { searchPathOf, type SearchPath } from '../isolation/search-path.js';
import { TableGuard } from '../isolation/table-guard.js';
import type { PostgresAddress } from '../postgres-urls.js';
import type { Command } from './batch.js';
import {
  baseSettings,
  clearSessionCommands,
  NO_TIMEOUTS,
  setLocalCommand,
  type SessionSettings,
} from './session-settings.js';

/**
 * What turns a socket, which knows no tenant, into a connection to one placement: the schema, settings and checks that
 * its statements run under. `isolation/search-path.ts` explains how these keep tenants apart.
 */
export interface ConnectionSetup {
  /** The placement's schema. It is undefined if the placement is a whole database. */
  readonly schema: string | undefined;
  /** Whether PgBouncer stands between, so that each transaction may run in a different server session. */
  readonly pooled: boolean;
  readonly searchPath: SearchPath;
  /** All the settings that statements run under, the search path included. */
  readonly settings: SessionSettings;
  /** What each transaction must set for itself. It is undefined if the session has the right settings already. */
  readonly local: LocalSettings | undefined;
  /** Checks each statement. It is there only if the search path may lead to tables that are not the placement's. */
  readonly guard: TableGuard | undefined;
  /** Whether the statement and transaction timeouts apply, and the limit on the size of a result. */
  readonly timed: boolean;
}

/** Settings that last for one transaction. */
interface LocalSettings {
  readonly settings: SessionSettings;
  /** These apply them. On a socket that tenants share, they first clear what the last tenant left in the session. */
  readonly commands: readonly Command[];
}

/** The setup for the reads and writes of requests, in a database that keeps its extensions in these schemas. */
export function requestSetupOf(
  address: PostgresAddress,
  extensions: readonly ExtensionSchema[],
  options: DriverOptions,
): ConnectionSetup {
  const { schema, pooled } = address;
  // A schema with someone else's tables is left off the path while no column has one of its types. Until then only a
  // migration can need it.
  const needed = extensions.filter(({ hasOthersTables, typesInUse }) => typesInUse || !hasOthersTables);
  const searchPath = searchPathOf(schema, needed);
  const path = { search_path: searchPath.full };
  const settings = { ...baseSettings(options), ...path };
  // A request never changes the session, since someone else may use it next. Each transaction sets what the socket was
  // not opened with: everything behind PgBouncer, and otherwise any search path other than plain `public`.
  const needsLocal = pooled || schema !== undefined || searchPath.full !== searchPath.strict;
  const local = needsLocal ? localSettingsOf(address, pooled ? settings : path) : undefined;
  const guard = searchPath.guarded.length > 0 ? new TableGuard(searchPath.guarded, !pooled) : undefined;
  return { schema, pooled, searchPath, settings, local, guard, timed: true };
}

/**
 * The setup for migrations, backups and other maintenance, which may run for any length of time. Rowhouse's own
 * statements need no extension, so they run on the strict search path and need no guard. A migration's statements get
 * the full path and a guard from `migrate/migration-search-path.ts`.
 *
 * Unless PgBouncer stands between, the caller must apply `settings` to the session. They include `extraSettings`.
 */
export function maintenanceSetupOf(
  address: PostgresAddress,
  extensions: readonly ExtensionSchema[],
  options: DriverOptions,
  extraSettings: SessionSettings,
): ConnectionSetup {
  const { schema, pooled } = address;
  const searchPath = searchPathOf(schema, extensions);
  const settings = { ...baseSettings(options), ...NO_TIMEOUTS, ...extraSettings, search_path: searchPath.strict };
  const local = pooled ? localSettingsOf(address, settings) : undefined;
  return { schema, pooled, searchPath, settings, local, guard: undefined, timed: false };
}

function localSettingsOf({ schema, pooled }: PostgresAddress, settings: SessionSettings): LocalSettings {
  const clear = schema === undefined ? [] : clearSessionCommands(pooled);
  return { settings, commands: [...clear, setLocalCommand(settings, !pooled)] };
}
