import { LRUCache } from 'lru-cache';
import type { DriverOptions } from '../../driver.js';
import { outageOf } from '../connection/outages.js';
import { GRACE_MS } from '../connection/pipeline.js';
import type { Link } from '../connection/server-pools.js';
import { objectsIn } from './table-guard.js';
import type { Target } from '../target.js';
import type { Wire } from '../connection/postgres-socket.js';

/** A schema that holds an extension. */
export interface ExtensionSchema {
  readonly name: string;
  /** Whether it also holds tables that may be someone else's. */
  readonly occupied: boolean;
  /** Whether a column or type in another schema is of one of its types. */
  readonly used: boolean;
}

/** How long an extension that another process installs or moves can go unnoticed. */
const FRESH_MS = 1000;
const NONE: readonly ExtensionSchema[] = [];

const SCHEMA_IDS = 'SELECT extnamespace FROM pg_extension';
/** The ids that `pg_catalog` and `public` have in a new database. */
const USUAL_IDS = ['11', '2200'];

/**
 * An occupied schema is a risk and a cost, so it counts only if it has operators for types of its own. Without those,
 * PostgreSQL would silently compare `citext` as `text`, whereas anything else that it cannot find is an error.
 */
const HAS_TYPES = `EXISTS (
  SELECT FROM pg_operator JOIN pg_type t ON t.oid = oprleft WHERE oprnamespace = n.oid AND typnamespace = n.oid)`;

/** It goes by `pg_depend` throughout, because that has the indexes. */
const IS_USED = `EXISTS (
  SELECT FROM pg_depend member JOIN pg_type t ON t.oid = member.objid AND member.classid = 'pg_type'::regclass
    JOIN pg_depend d ON d.refclassid = 'pg_type'::regclass AND d.refobjid = ANY (ARRAY[t.oid, t.typarray])
  WHERE member.refclassid = 'pg_namespace'::regclass AND member.refobjid = n.oid AND n.oid <> CASE d.classid
    WHEN 'pg_class'::regclass THEN (SELECT relnamespace FROM pg_class WHERE oid = d.objid)
    WHEN 'pg_type'::regclass THEN (SELECT typnamespace FROM pg_type WHERE oid = d.objid) END)`;

/** As in a backup, a tenant with a whole database owns every schema but another tenant's, app's or catalog's. */
export const IN_WHOLE_DATABASE = `
  SELECT nspname AS name, EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid
    AND relname IN ('_rowhouse_marker', '_prisma_migrations', 'rowhouse_tenants')) AS occupied, ${HAS_TYPES} AS typed,
    ${IS_USED} AS used
  FROM pg_namespace n WHERE n.oid = ANY (ARRAY(SELECT extnamespace FROM pg_extension))
    AND nspname NOT IN ('pg_catalog', 'public') AND has_schema_privilege(n.oid, 'USAGE') ORDER BY 1`;

const IN_SHARED_DATABASE = `
  SELECT nspname AS name, EXISTS (${objectsIn('n.oid', 'tables')}) AS occupied, ${HAS_TYPES} AS typed,
    ${IS_USED} AS used
  FROM pg_namespace n
  WHERE n.oid = ANY (ARRAY(SELECT extnamespace FROM pg_extension)) AND nspname <> 'pg_catalog' ORDER BY 1`;

/** Knows where each database keeps its extensions. */
export class ExtensionSchemas {
  readonly #options: DriverOptions;
  readonly #found = new LRUCache<string, { schemas: readonly ExtensionSchema[]; at: number }>({ max: 10_000 });
  /** The connections that have asked. A new one asks for itself, since it may lead to a restored or changed database. */
  readonly #asked = new WeakSet<Wire>();

  constructor(options: DriverOptions) {
    this.#options = options;
  }

  /** What `find` has lately found, if anything. A database without an app's models, the catalog, uses no extension. */
  recall({ key }: Target, { wire }: Link): readonly ExtensionSchema[] | undefined {
    if (!this.#options.models) return NONE;
    const found = this.#asked.has(wire) ? this.#found.get(key) : undefined;
    return found && performance.now() - found.at < FRESH_MS ? found.schemas : undefined;
  }

  async find({ key, schema, pooled }: Target, { wire }: Link): Promise<readonly ExtensionSchema[]> {
    const { models, subject, statementTimeout } = this.#options;
    if (!models) return NONE;
    const rowsOf = async (text: string) =>
      (await wire.run([{ text, keepAs: pooled ? undefined : text, wants: 'rows' }], statementTimeout + GRACE_MS)).rows;
    const at = performance.now();
    try {
      // Whole databases are often reached on new connections, where the full query takes milliseconds. Few need it.
      const usual = schema === undefined && (await rowsOf(SCHEMA_IDS)).every(([id]) => USUAL_IDS.includes(String(id)));
      const rows = usual ? [] : await rowsOf(schema === undefined ? IN_WHOLE_DATABASE : IN_SHARED_DATABASE);
      const schemas = rows.flatMap(([name, hasTables, hasTypes, used]) => {
        // A schema that a model names is the app's own, whatever else it holds.
        const occupied = hasTables === 't' && ![...models.values()].some((model) => model.schema === name);
        return occupied && hasTypes !== 't' ? [] : [{ name: String(name), occupied, used: used === 't' }];
      });
      this.#found.set(key, { schemas, at });
      this.#asked.add(wire);
      return schemas;
    } catch (error) {
      throw outageOf(subject, error) ?? error;
    }
  }

  forget({ key }: Target): void {
    this.#found.delete(key);
  }
}
