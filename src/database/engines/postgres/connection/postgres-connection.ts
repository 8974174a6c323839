import type { IsolationLevel, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import pg from 'pg';
import type { Row } from '../../../../project/untyped-client.js';
import { ISOLATION_LEVELS, SCHEMA_PLACEHOLDER, type Connection, type MaintenanceCommands } from '../../driver.js';
import type { SqlValue, ExecutedStatement } from '../../../session.js';
import { admitPostgresSql } from '../isolation/admit-raw.js';
import { advisoryKey } from '../advisory-key.js';
import type { Answer, Command } from './batch.js';
import { sqlStateOf } from './outages.js';
import { ownRows } from './parse-rows.js';
import type { Pipeline } from './pipeline.js';
import type { Place } from './connection-setup.js';
import { PostgresMaintenance } from '../migrate/postgres-maintenance.js';
import type { Link } from './server-pools.js';
import { countOf } from './prisma-converter.js';

const PLACEHOLDER = `"${SCHEMA_PLACEHOLDER}"`;
/** A prepared statement keeps its parameters' types, so a migration can break it with an error of these classes. */
const MAY_BE_STALE = /^(0A|22|26|42|XX000)/;
const ENTER_AS_WRITER = 'SELECT pg_catalog.pg_advisory_xact_lock_shared($1)';

export class PostgresConnection implements Connection {
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  onRelease: (() => void) | undefined;
  readonly #pipeline: Pipeline;
  readonly #link: Link;
  readonly #place: Place;
  #isolation: IsolationLevel = 'READ COMMITTED';

  constructor(pipeline: Pipeline, link: Link, place: Place) {
    this.#pipeline = pipeline;
    this.#link = link;
    this.#place = place;
  }

  /** A schema can be renamed under an open socket, so a new one tells nothing about it. */
  get socket(): object | undefined {
    return this.#place.schema === undefined ? this.#link : undefined;
  }

  async query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }> {
    const answer = await this.#run({ text: this.#localize(sql), values, wants: 'columns' }).catch(this.#rethrow);
    return { rows: ownRows(answer), count: countOf(answer) };
  }

  async readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    const { wire } = this.#link;
    const keepAs = this.#keyOf(sql);
    const command: Command = { text: sql, values, keepAs, wants: 'rows' };
    const prepared = keepAs !== undefined && wire.isPrepared(keepAs);
    // An error would end the transaction, and with it the chance to prepare the statement again.
    const guarded = prepared && this.#pipeline.inTransaction;
    try {
      if (guarded) this.#pipeline.defer('SAVEPOINT rowhouse_read');
      return (await this.#run(command, guarded ? [{ text: 'RELEASE rowhouse_read' }] : [])).rows[0]?.[0] ?? null;
    } catch (error) {
      if (!prepared || wire.failed !== command || !MAY_BE_STALE.test(sqlStateOf(error) ?? '')) {
        return this.#rethrow(error);
      }
      wire.forgetPrepared(keepAs);
      if (guarded) for (const step of ['ROLLBACK TO', 'RELEASE']) this.#pipeline.defer(`${step} rowhouse_read`);
      return this.readText(sql, values);
    }
  }

  async script(sql: string): Promise<void> {
    await (sql === 'ROLLBACK' ? this.#pipeline.rollBack() : this.#pipeline.script(sql)).catch(this.#rethrow);
  }

  prismaQuery(query: SqlQuery): Promise<SqlResultSet> {
    return this.#link.adapter.query(query, (values) => this.#runForPrisma(query.sql, values));
  }

  prismaExecute(query: SqlQuery): Promise<number> {
    return this.#link.adapter.execute(query, (values) => this.#runForPrisma(query.sql, values));
  }

  async admitRaw(sql: string): Promise<string> {
    const { text, changesSession } = await admitPostgresSql(sql, this.#place, this);
    this.#pipeline.dirty ||= changesSession;
    return text;
  }

  begin(isolation: IsolationLevel = 'READ COMMITTED'): Promise<void> {
    return new Promise((resolve) => {
      if (!ISOLATION_LEVELS.includes(isolation)) throw new Error(`PostgreSQL has no isolation level ${isolation}.`);
      const begin = { text: `BEGIN ISOLATION LEVEL ${isolation}` };
      const { writersKey } = this.#place;
      const enter = { text: ENTER_AS_WRITER, values: [writersKey], keepAs: this.#place.pooled ? undefined : 'enter' };
      this.#pipeline.begin(writersKey === undefined ? [begin] : [begin, enter]);
      this.#isolation = isolation;
      resolve();
    });
  }

  isolates(isolation: IsolationLevel): boolean {
    return (
      ISOLATION_LEVELS.includes(isolation) &&
      ISOLATION_LEVELS.indexOf(isolation) <= Math.max(1, ISOLATION_LEVELS.indexOf(this.#isolation))
    );
  }

  defer(sql: string): void {
    this.#pipeline.defer(sql);
  }

  commit(): Promise<void> {
    return this.#pipeline.commit().catch(this.#rethrow);
  }

  async lock(name: string): Promise<void> {
    await this.query('SELECT pg_advisory_xact_lock($1)', [advisoryKey(this.#place.schema, 'unit', name)]);
  }

  maintenance(): MaintenanceCommands {
    return new PostgresMaintenance(this, this.#place, async (sql) => {
      await this.#pipeline.sendAlone(sql).catch(this.#rethrow);
    });
  }

  release(): void {
    this.onRelease?.();
    this.#pipeline.release();
  }

  readonly #rethrow = (error: unknown): Promise<never> =>
    error instanceof pg.DatabaseError ? this.#link.adapter.rethrow(error) : Promise.reject(error as Error);

  /**
   * A prepared statement keeps the parameter types that it first found, such as one schema's enum, or `text` for want
   * of `citext`'s operators. So each search path needs its own statements. A pooler can keep none.
   */
  #keyOf(sql: string): string | undefined {
    const { pooled, searchPath } = this.#place;
    if (pooled) return undefined;
    return searchPath.full === 'public' ? sql : `${searchPath.full}\0${sql}`;
  }

  #localize(sql: string): string {
    return sql.replaceAll(PLACEHOLDER, () => pg.escapeIdentifier(this.#place.schema ?? 'public'));
  }

  #runForPrisma(sql: string, values: unknown[]): Promise<Answer> {
    return this.#run({ text: this.#localize(sql), values, wants: 'columns' });
  }

  #run(command: Command, after: readonly Command[] = []): Promise<Answer> {
    const { onStatement } = this;
    if (!onStatement) return this.#pipeline.send(command, after);
    const start = performance.now();
    return this.#pipeline.send(command, after).finally(() => {
      onStatement({ sql: command.text, values: command.values ?? [], milliseconds: performance.now() - start });
    });
  }
}
