import { RowhouseError } from '../../errors.js';
import type { Connection, EngineOptions, Purpose, Source } from '../engine.js';
import { advisoryKey } from './advisory-key.js';
import { unavailable } from './failures.js';
import { localOf, Pipeline, type PipelineOptions } from './pipeline.js';
import type { Place } from './place.js';
import { PostgresConnection } from './postgres-connection.js';
import { Provisioner } from './provisioner.js';
import type { Servers } from './servers.js';
import { EXTENSIONS_SCHEMA, NO_TIMEOUTS, searchPathOf, setStatements, type Settings } from './settings.js';
import { targetOf, type Target } from './target.js';

export interface SourceParts {
  readonly options: EngineOptions;
  readonly settings: Settings;
  readonly servers: Servers;
  /** A model that names its own schema, if any does. */
  readonly pinnedModel: string | undefined;
}

/** What a lease's statements run under. */
interface Terms extends Pick<PipelineOptions, 'timed' | 'local'> {
  readonly settings: Settings;
}

export class PostgresSource implements Source {
  readonly shared: boolean;
  readonly #target: Target;
  readonly #owner: string;
  readonly #parts: SourceParts;
  #writersKey: string | undefined;
  #terms: Terms | undefined;

  constructor(url: string, owner: string, parts: SourceParts) {
    this.#target = targetOf(url);
    this.#owner = owner;
    this.#parts = parts;
    this.shared = this.#target.schema !== undefined;
  }

  async acquire(purpose: Purpose, holding = false): Promise<Connection> {
    this.#checkSchema();
    const { options, servers } = this.#parts;
    const { subject, statementTimeout, transactionTimeout, models } = options;
    const { schema, pooled } = this.#target;
    const lease = await servers.lease(this.#target, { owner: this.#owner, lasting: purpose !== 'read', holding });
    const { extensionSchemas } = lease.link;
    const timed = purpose !== 'maintenance';
    const { settings, local } = this.#termsFor(searchPathOf(schema, extensionSchemas), timed);
    const writersKey =
      purpose === 'write' && models ? (this.#writersKey ??= advisoryKey(schema, 'writers')) : undefined;
    const place: Place = { schema, pooled, extensionSchemas, settings, writersKey };
    const pipeline = new Pipeline(lease, { subject, statementTimeout, transactionTimeout, timed, local });
    const connection = new PostgresConnection(pipeline, lease.link, place);
    if (timed) return connection;
    try {
      pipeline.dirty = !pooled;
      await this.#prepareForMaintenance(connection, settings);
      return connection;
    } catch (error) {
      connection.release();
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

  /** They are the same for one request after another, so the last are kept. */
  #termsFor(searchPath: string, timed: boolean): Terms {
    if (this.#terms?.timed === timed && this.#terms.settings.search_path === searchPath) return this.#terms;
    const { pooled } = this.#target;
    const path = { search_path: searchPath };
    const settings = { ...this.#parts.settings, ...path, ...(timed ? undefined : NO_TIMEOUTS) };
    // A session that others use next is never changed: each transaction carries its own settings.
    const local = pooled || (this.shared && timed) ? localOf(pooled ? settings : path, pooled, this.shared) : undefined;
    return (this.#terms = { timed, settings, local });
  }

  #provisioner(): Provisioner {
    return new Provisioner(this.#target, this.#parts.servers, this.#parts.options);
  }

  async #prepareForMaintenance(connection: Connection, settings: Settings): Promise<void> {
    const { schema, pooled } = this.#target;
    if (!pooled) await connection.script(setStatements(settings, 'SESSION').join('; '));
    if (schema === undefined) return;
    // Without its schema, a new table would go to the next one on the search path, which tenants share.
    const { rows } = await connection.query(
      'SELECT FROM pg_namespace WHERE nspname = $1 AND nspname = current_schema()',
      [schema],
    );
    if (rows.length === 0) throw unavailable(this.#parts.options.subject, 'has no such schema, or may not use it');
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
