import pg from 'pg';
import type { DriverOptions } from '../driver.js';
import type { Answer, Command } from './connection/batch.js';
import { isMissingDatabase, outageOf, sqlStateOf, unavailable } from './connection/outages.js';
import type { Servers } from './connection/server-pools.js';
import { NO_TIMEOUTS, setStatements } from './connection/session-settings.js';
import { targetBeside, type Target } from './target.js';

/** The name is taken, or another session took it a moment ago. */
const TAKEN = ['42P04', '42P06', '23505'];
const PATIENCE_MS = 300_000;

/** Finds, creates and drops one database or schema, on connections from the budget. */
export class Provisioner {
  readonly #target: Target;
  readonly #servers: Servers;
  readonly #options: DriverOptions;

  constructor(target: Target, servers: Servers, options: DriverOptions) {
    this.#target = target;
    this.#servers = servers;
    this.#options = options;
  }

  /** It asks the database itself, which needs no other right, and proves the credentials. */
  async exists(): Promise<boolean> {
    const { schema = null, pooled, database } = this.#target;
    try {
      if (pooled && (await this.#isUnlisted(database))) return false;
      const text = 'SELECT WHERE $1::name IS NULL OR EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)';
      return (await this.#run(this.#target, [{ text, values: [schema], wants: 'rows' }])).rows.length > 0;
    } catch (error) {
      if (isMissingDatabase(error)) return false;
      throw error;
    }
  }

  async create(): Promise<boolean> {
    const { schema, database } = this.#target;
    try {
      if (schema === undefined) await this.#onServer(`CREATE DATABASE ${pg.escapeIdentifier(database)}`);
      else await this.#run(this.#target, `CREATE SCHEMA ${pg.escapeIdentifier(schema)}`);
      return true;
    } catch (error) {
      if (TAKEN.includes(sqlStateOf(error) ?? '')) return false;
      // PostgreSQL checks the right to create before it checks the name.
      if (sqlStateOf(error) === '42501' && (await this.exists())) return false;
      throw this.#explain(error, 'created');
    }
  }

  async drop(): Promise<void> {
    const { schema, database } = this.#target;
    try {
      if (schema === undefined) {
        await this.#servers.disconnect(this.#target);
        await this.#onServer(`DROP DATABASE IF EXISTS ${pg.escapeIdentifier(database)} WITH (FORCE)`);
      } else if (await this.exists()) {
        await this.#run(this.#target, `DROP SCHEMA IF EXISTS ${pg.escapeIdentifier(schema)} CASCADE`);
      }
    } catch (error) {
      throw this.#explain(error, 'dropped');
    }
  }

  /**
   * After a failed login PgBouncer refuses a database for some seconds, even once it has been created, so a missing one
   * must not be tried. Only the names that Rowhouse gives are looked up: another may be an alias of PgBouncer's.
   */
  async #isUnlisted(database: string): Promise<boolean> {
    if (!database.startsWith('tenant_')) return false;
    const find: Command = { text: 'SELECT FROM pg_database WHERE datname = $1', values: [database], wants: 'rows' };
    const answer = await this.#run(targetBeside(this.#target, 'postgres'), [find]).catch(() => undefined);
    return answer?.rows.length === 0;
  }

  /** Like `createdb`, it falls back on `template1`. That is left at once, because a session there blocks its copying. */
  async #onServer(sql: string): Promise<void> {
    try {
      await this.#run(targetBeside(this.#target, 'postgres'), sql);
    } catch (error) {
      if (!isMissingDatabase(error)) throw error;
      const template = targetBeside(this.#target, 'template1');
      await this.#run(template, sql).finally(() => this.#servers.disconnect(template));
    }
  }

  /** No other code runs while it holds the connection, so it may use the places that are kept for holders. */
  async #run(target: Target, commands: readonly Command[] | string): Promise<Answer> {
    const lease = await this.#servers.lease(target, { owner: 'provisioning', longHeld: false });
    const { wire } = lease.link;
    const patience = this.#options.statementTimeout;
    const untimed = typeof commands === 'string' && !target.pooled;
    try {
      if (untimed) await wire.run(setStatements(NO_TIMEOUTS, 'SESSION').join('; '), patience);
      return await wire.run(commands, typeof commands === 'string' ? PATIENCE_MS : patience);
    } catch (error) {
      throw outageOf(this.#options.subject, error) ?? error;
    } finally {
      const [reset] = await Promise.allSettled(untimed ? [wire.run('RESET ALL', patience)] : []);
      lease.end(reset?.status !== 'rejected');
    }
  }

  #explain(error: unknown, action: string): unknown {
    if (!(error instanceof pg.DatabaseError)) return error;
    const reason = error.code === '42501' ? 'the user lacks the right' : `PostgreSQL refused with ${error.code ?? ''}`;
    return unavailable(this.#options.subject, `cannot be ${action}: ${reason}`, error);
  }
}
