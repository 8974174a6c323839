import { LRUCache } from 'lru-cache';
import type { DriverOptions } from '../../driver.js';
import { outageOf } from '../connection/outages.js';
import type { PostgresSocket } from '../connection/postgres-socket.js';
import { replyTimeoutOf } from '../connection/session-settings.js';
import type { PostgresAddress } from '../postgres-urls.js';
import { OWNER_TABLES } from './owner-tables.js';
import { objectsIn } from './table-guard.js';

/** A schema that holds an extension. */
export interface ExtensionSchema {
  readonly name: string;
  /** Whether it also holds tables that may be someone else's. */
  readonly hasOthersTables: boolean;
  /** Whether a column or type in another schema uses a type from this one. */
  readonly typesInUse: boolean;
}

/** How long an extension that another process installs or moves can go unnoticed. */
const CACHE_MS = 1000;
const NONE: readonly ExtensionSchema[] = [];

const SCHEMA_IDS = 'SELECT extnamespace FROM pg_extension';
/** The ids that `pg_catalog` and `public` have in a new database. */
const USUAL_IDS = ['11', '2200'];

/**
 * Whether the schema `n` has operators for types of its own, as `citext` has. A schema with someone else's tables is a
 * risk on the search path, and guarding it takes time, so it is put there only in this case. Without the operators
 * PostgreSQL would silently compare `citext` as `text`, whereas anything else that it cannot find is an error.
 */
const HAS_TYPES = `EXISTS (
  SELECT FROM pg_operator JOIN pg_type t ON t.oid = oprleft WHERE oprnamespace = n.oid AND typnamespace = n.oid)`;

/**
 * Whether something outside the schema `n` uses one of its types. It reads `pg_depend`, which has the indexes for it.
 */
const IS_USED = `EXISTS (
  SELECT FROM pg_depend member JOIN pg_type t ON t.oid = member.objid AND member.classid = 'pg_type'::regclass
    JOIN pg_depend d ON d.refclassid = 'pg_type'::regclass AND d.refobjid = ANY (ARRAY[t.oid, t.typarray])
  WHERE member.refclassid = 'pg_namespace'::regclass AND member.refobjid = n.oid AND n.oid <> CASE d.classid
    WHEN 'pg_class'::regclass THEN (SELECT relnamespace FROM pg_class WHERE oid = d.objid)
    WHEN 'pg_type'::regclass THEN (SELECT typnamespace FROM pg_type WHERE oid = d.objid) END)`;

/**
 * Lists the extensions' schemas for a tenant with a whole database. As in a backup, such a tenant owns every schema
 * except one that has another tenant's marker, another app's migration history or a catalog. Those are `occupied`.
 */
export const EXTENSIONS_IN_WHOLE_DATABASE = `
  SELECT nspname AS name, EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid
    AND relname IN ${OWNER_TABLES}) AS occupied, ${HAS_TYPES} AS typed,
    ${IS_USED} AS used
  FROM pg_namespace n WHERE n.oid = ANY (ARRAY(SELECT extnamespace FROM pg_extension))
    AND nspname NOT IN ('pg_catalog', 'public') AND has_schema_privilege(n.oid, 'USAGE') ORDER BY 1`;

/** Lists them for a tenant that is a schema. Any table outside its own schema is someone else's. */
const EXTENSIONS_IN_SHARED_DATABASE = `
  SELECT nspname AS name, EXISTS (${objectsIn('n.oid', 'tables')}) AS occupied, ${HAS_TYPES} AS typed,
    ${IS_USED} AS used
  FROM pg_namespace n
  WHERE n.oid = ANY (ARRAY(SELECT extnamespace FROM pg_extension)) AND nspname <> 'pg_catalog' ORDER BY 1`;

/**
 * Finds the schemas in which each database keeps its extensions, and caches them briefly. They must be on a tenant's
 * search path for the extensions' types and operators to work. The top of `search-path.ts` has the whole picture.
 */
export class ExtensionSchemas {
  readonly #options: DriverOptions;
  readonly #cache = new LRUCache<string, { schemas: readonly ExtensionSchema[]; at: number }>({ max: 10_000 });
  /** The sockets that have run the lookup. A new one ignores the cache, since the database may have been replaced. */
  readonly #asked = new WeakSet<PostgresSocket>();

  constructor(options: DriverOptions) {
    this.#options = options;
  }

  /** What `load` last found, if that is recent enough. The catalog, whose driver has no models, uses no extension. */
  cached({ poolKey }: PostgresAddress, socket: PostgresSocket): readonly ExtensionSchema[] | undefined {
    if (!this.#options.models) return NONE;
    const found = this.#asked.has(socket) ? this.#cache.get(poolKey) : undefined;
    return found && performance.now() - found.at < CACHE_MS ? found.schemas : undefined;
  }

  /** Asks the database. The list stays the same object while it is cached, so callers can cache by it in turn. */
  async load(
    { poolKey, schema, pooled }: PostgresAddress,
    socket: PostgresSocket,
  ): Promise<readonly ExtensionSchema[]> {
    const { models, subject } = this.#options;
    if (!models) return NONE;
    const rowsOf = async (text: string) =>
      (
        await socket.run(
          [{ text, prepareAs: pooled ? undefined : text, returns: 'rows' }],
          replyTimeoutOf(this.#options),
        )
      ).rows;
    const at = performance.now();
    try {
      // Whole databases are often reached on a new socket, where the full query takes milliseconds. A cheaper one first
      // rules out the usual case, in which every extension is in `pg_catalog` or `public`.
      const usual = schema === undefined && (await rowsOf(SCHEMA_IDS)).every(([id]) => USUAL_IDS.includes(String(id)));
      const rows = usual
        ? []
        : await rowsOf(schema === undefined ? EXTENSIONS_IN_WHOLE_DATABASE : EXTENSIONS_IN_SHARED_DATABASE);
      const schemas = rows.flatMap(([name, hasTables, hasTypes, used]) => {
        // A schema that a model names is the app's own, whatever else it holds.
        const hasOthersTables = hasTables === 't' && ![...models.values()].some((model) => model.schema === name);
        if (hasOthersTables && hasTypes !== 't') return [];
        return [{ name: String(name), hasOthersTables, typesInUse: used === 't' }];
      });
      this.#cache.set(poolKey, { schemas, at });
      this.#asked.add(socket);
      return schemas;
    } catch (error) {
      throw outageOf(subject, error) ?? error;
    }
  }

  /** Makes the next request to this database look its extensions up again. */
  forget({ poolKey }: PostgresAddress): void {
    this.#cache.delete(poolKey);
  }
}
