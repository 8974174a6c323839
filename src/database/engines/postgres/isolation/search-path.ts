// How tenants in one PostgreSQL database are kept apart.
//
// The search path. Generated SQL, raw queries and migrations name tables without a schema, and PostgreSQL looks each
// name up in the schemas on the `search_path` setting, in order. Tenants that are schemas of one database share
// sockets, so every transaction first sets its tenant's path, for that transaction only, in the same batch as its first
// statement. The session's own path leads to no tenant's tables. A tenant with a whole database has the path `public`.
//
// Extensions. An extension is installed once for a database, in one schema, and its types and operators are found by
// the same path. If that schema is left off, PostgreSQL silently compares a `citext` column as `text`. So the schemas
// that hold extensions follow the tenant's own on the path. `extension-schemas.ts` finds them.
//
// The danger. A schema on the path offers its tables too. Suppose that `citext` is in `public`, beside another app's
// "Order" table, and that a tenant has no "Order" because it is a migration behind. Its SELECT FROM "Order" would then
// read the other app's rows.
//
// The table guard. A transaction holds a lock on every table that it has reached, even through a view, function or
// trigger. So where the path has such a schema, each statement is sent with a query on `pg_locks` that raises an error
// if a table there has been locked. The server then fails the transaction, and no row is returned or committed. That is
// `table-guard.ts`. What takes no lock cannot be caught this way, so it gets the tenant's schema written into it
// (`qualifyRelationString`), or in a migration runs on the strict path below.
//
// Names with a schema bypass the path. Prisma's statements have a placeholder for one, which the connection replaces
// with the tenant's. `admit-raw.ts` and `../migrate/confine-migration.ts` read an app's SQL before it runs in a tenant
// that is a schema: they point `public.` at the tenant's schema, and refuse any other tenant's.

import pg from 'pg';
import type { ExtensionSchema } from './extension-schemas.js';

/** Where Rowhouse installs the extensions that schema tenants' migrations ask for. It never puts a table there. */
export const EXTENSIONS_SCHEMA = 'rowhouse_extensions';

/** A placement's two values for `search_path`, and what is known of the other schemas on them. */
export interface SearchPath {
  /** The path without any schema that has someone else's tables. Rowhouse's own maintenance runs on it. */
  readonly strict: string;
  /** The path with all the given extensions' schemas. Requests and migrations run on it. */
  readonly full: string;
  /**
   * The schemas on the full path that the table guard must watch. For a tenant that is a schema these include those
   * with no tables, since someone may create one there at any time.
   */
  readonly guarded: readonly string[];
  /** The extensions' schemas that have none of anyone else's tables, which an app's SQL may therefore name. */
  readonly nameable: readonly string[];
}

/** The search path of the placement in `schema`, or of a whole database if that is undefined. */
export function searchPathOf(schema: string | undefined, extensions: readonly ExtensionSchema[]): SearchPath {
  const others = extensions.filter(({ name }) => name !== schema && name !== EXTENSIONS_SCHEMA);
  const withoutTables = others.filter(({ hasOthersTables }) => !hasOthersTables).map(({ name }) => name);
  const withTables = others.filter(({ hasOthersTables }) => hasOthersTables).map(({ name }) => name);
  if (schema === undefined) {
    const full = ['public', ...extensions.map(({ name }) => pg.escapeIdentifier(name))].join(', ');
    return { strict: 'public', full, guarded: withTables, nameable: withoutTables };
  }
  const nameable = [EXTENSIONS_SCHEMA, ...withoutTables];
  // PostgreSQL searches temporary tables first unless `pg_temp` is listed, and one could then hide a tenant's table.
  const pathOf = (names: string[]) => [schema, ...names, 'pg_temp'].map((name) => pg.escapeIdentifier(name)).join(', ');
  return {
    strict: pathOf(nameable),
    full: pathOf([...nameable, ...withTables]),
    guarded: [...withoutTables, ...withTables],
    nameable,
  };
}
