import { RowhouseError } from '../../../errors.js';
import type { Connection, DriverOptions, Purpose, DataSource } from '../driver.js';
import { advisoryKey } from './advisory-key.js';
import { clientWatchOf } from './migrate/dead-client-settings.js';
import type { ExtensionSchema, ExtensionSchemas } from './isolation/extension-schemas.js';
import { unavailable } from './connection/outages.js';
import { localOf, Pipeline, type PipelineOptions } from './connection/pipeline.js';
import type { Place } from './connection/connection-setup.js';
import { PostgresConnection } from './connection/postgres-connection.js';
import { Provisioner } from './provisioner.js';
import { EXTENSIONS_SCHEMA, searchPathOf, type SearchPath } from './isolation/search-path.js';
import type { Lease, Link, Servers } from './connection/server-pools.js';
import { NO_TIMEOUTS, setStatements, type SessionSettings } from './connection/session-settings.js';
import { TableGuard } from './isolation/table-guard.js';
import { targetOf, type Target } from './target.js';

const IS_CURRENT_SCHEMA = 'SELECT FROM pg_namespace WHERE nspname = $1 AND nspname = current_schema()';

export interface SourceParts {
  readonly options: DriverOptions;
  readonly settings: SessionSettings;
  readonly servers: Servers;
  readonly extensionSchemas: ExtensionSchemas;
  /** A model that names its own schema, if any does. */
  readonly pinnedModel: string | undefined;
}

/** What a lease's statements run under. */
interface Terms extends Pick<PipelineOptions, 'local' | 'guard'> {
  readonly searchPath: SearchPath;
  readonly settings: SessionSettings;
}

export class PostgresDataSource implements DataSource {
  readonly shared: boolean;
  readonly #target: Target;
  readonly #owner: string;
  readonly #parts: SourceParts;
  #writersKey: string | undefined;
  #last: { found: readonly ExtensionSchema[]; terms: Terms } | undefined;

  constructor(url: string, owner: string, parts: SourceParts) {
    this.#target = targetOf(url);
    this.#owner = owner;
    this.#parts = parts;
    this.shared = this.#target.schema !== undefined;
  }

  async acquire(purpose: Purpose, holding = false): Promise<Connection> {
    this.#checkSchema();
    const { servers, extensionSchemas } = this.#parts;
    const lease = await servers.lease(this.#target, { owner: this.#owner, longHeld: purpose !== 'read', holding });
    if (purpose === 'maintenance') return this.#openForMaintenance(lease);
    try {
      const found =
        extensionSchemas.recall(this.#target, lease.link) ?? (await extensionSchemas.find(this.#target, lease.link));
      return this.#connect(lease, purpose, this.#termsForRequests(found)).connection;
    } catch (error) {
      lease.end(true);
      throw error;
    }
  }

  async disconnect(): Promise<void> {
    if (!this.shared) await this.#parts.servers.disconnect(this.#target);
  }

  exists(): Promise<boolean> {
    return this.#provisioner().exists();
  }

  async create(): Promise<boolean> {
    this.#checkSchema();
    return this.#provisioner().create();
  }

  drop(): Promise<void> {
    return this.#provisioner().drop();
  }

  #provisioner(): Provisioner {
    return new Provisioner(this.#target, this.#parts.servers, this.#parts.options);
  }

  #connect(lease: Lease, purpose: Purpose, { searchPath, settings, local, guard }: Terms) {
    const { subject, statementTimeout, transactionTimeout, models } = this.#parts.options;
    const { schema, pooled } = this.#target;
    const writersKey =
      purpose === 'write' && models ? (this.#writersKey ??= advisoryKey(schema, 'writers')) : undefined;
    const place: Place = { schema, pooled, searchPath, settings, writersKey };
    const timed = purpose !== 'maintenance';
    const pipeline = new Pipeline(lease, { subject, statementTimeout, transactionTimeout, timed, local, guard });
    return { pipeline, connection: new PostgresConnection(pipeline, lease.link, place) };
  }

  /** They are the same for one request after another, so the last are kept. */
  #termsForRequests(found: readonly ExtensionSchema[]): Terms {
    if (this.#last?.found === found) return this.#last.terms;
    const { schema, pooled } = this.#target;
    // Only a migration can need a type that no column has yet.
    const searchPath = searchPathOf(
      schema,
      found.filter(({ occupied, used }) => used || !occupied),
    );
    const path = { search_path: searchPath.full };
    const settings = { ...this.#parts.settings, ...path };
    // A session that others use next is never changed: each transaction carries the settings that it did not start with.
    const carries = pooled || this.shared || searchPath.full !== searchPath.strict;
    const local = carries ? localOf(pooled ? settings : path, pooled, this.shared) : undefined;
    const guard = searchPath.guarded.length > 0 ? new TableGuard(searchPath.guarded, !pooled) : undefined;
    this.#last = { found, terms: { searchPath, settings, local, guard } };
    return this.#last.terms;
  }

  /** Rowhouse's own maintenance needs no extension's operators, so it has the strict path. A migration widens it. */
  async #termsForMaintenance(link: Link): Promise<Terms> {
    const { options, extensionSchemas } = this.#parts;
    const { schema, pooled } = this.#target;
    const searchPath = searchPathOf(schema, await extensionSchemas.find(this.#target, link));
    const watch = await clientWatchOf(link.wire, options);
    const settings = { ...this.#parts.settings, ...NO_TIMEOUTS, ...watch, search_path: searchPath.strict };
    const local = pooled ? localOf(settings, pooled, this.shared) : undefined;
    return { searchPath, settings, local, guard: undefined };
  }

  async #openForMaintenance(lease: Lease): Promise<Connection> {
    const { options, extensionSchemas } = this.#parts;
    const { schema, pooled } = this.#target;
    const terms = await this.#termsForMaintenance(lease.link).catch((error: unknown) => {
      lease.end(true);
      throw error;
    });
    const { pipeline, connection } = this.#connect(lease, 'maintenance', terms);
    pipeline.dirty = !pooled;
    // A migration may install an extension, which the very next request must find.
    connection.onRelease = () => extensionSchemas.forget(this.#target);
    try {
      if (!pooled) await connection.script(setStatements(terms.settings, 'SESSION').join('; '));
      // Without its schema, a new table would go to the next one on the search path, which tenants share.
      if (schema !== undefined && (await connection.query(IS_CURRENT_SCHEMA, [schema])).rows.length === 0) {
        throw unavailable(options.subject, 'has no such schema, or may not use it');
      }
      return connection;
    } catch (error) {
      connection.release();
      throw error;
    }
  }

  #checkSchema(): void {
    const { schema } = this.#target;
    const { pinnedModel } = this.#parts;
    if (schema === undefined) return;
    if (pinnedModel !== undefined) {
      throw refuse(`The model ${pinnedModel} has @@schema, so each tenant needs a whole database, not a schema.`);
    }
    if (schema.startsWith('pg_') || ['information_schema', '$user', EXTENSIONS_SCHEMA].includes(schema)) {
      throw refuse(`The schema name "${schema}" is reserved.`);
    }
  }
}

function refuse(message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field: 'databaseUrl' } });
}
