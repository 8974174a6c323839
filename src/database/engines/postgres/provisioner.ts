import pg from 'pg';
import type { DriverOptions } from '../driver.js';
import type { CommandResult, Command } from './connection/batch.js';
import { isMissingDatabase, outageOf, sqlStateOf, unavailable } from './connection/outages.js';
import type { ServerPools } from './connection/server-pools.js';
import { NO_TIMEOUTS, setStatements } from './connection/session-settings.js';
import { postgresAddressOf, type PostgresAddress } from './postgres-urls.js';

/**
 * The SQLSTATEs for a database or schema name that is taken. The last is a unique violation in the system tables, which
 * the loser gets when two sessions both find the name free and then both create it.
 */
const NAME_TAKEN = ['42P04', '42P06', '23505'];
/** CREATE and DROP copy or delete many files, so they get longer than the statement timeout. */
const DDL_TIMEOUT_MS = 300_000;

/** Finds, creates and drops one database or schema. It uses pooled sockets, so it stays within `maxConnections`. */
export class Provisioner {
  readonly #address: PostgresAddress;
  readonly #pools: ServerPools;
  readonly #options: DriverOptions;

  constructor(address: PostgresAddress, pools: ServerPools, options: DriverOptions) {
    this.#address = address;
    this.#pools = pools;
    this.#options = options;
  }

  /** It connects to the database itself, which proves the credentials and needs no right on any other database. */
  async exists(): Promise<boolean> {
    const { schema = null, pooled, database } = this.#address;
    try {
      if (pooled && (await this.#isUnlisted(database))) return false;
      const text = 'SELECT WHERE $1::name IS NULL OR EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)';
      return (await this.#run(this.#address, [{ text, values: [schema], returns: 'rows' }])).rows.length > 0;
    } catch (error) {
      if (isMissingDatabase(error)) return false;
      throw error;
    }
  }

  /** Resolves to false if it was there already. */
  async create(): Promise<boolean> {
    const { schema, database } = this.#address;
    try {
      if (schema === undefined) await this.#onServer(`CREATE DATABASE ${pg.escapeIdentifier(database)}`);
      else await this.#run(this.#address, `CREATE SCHEMA ${pg.escapeIdentifier(schema)}`);
      return true;
    } catch (error) {
      if (NAME_TAKEN.includes(sqlStateOf(error) ?? '')) return false;
      // PostgreSQL checks the right to create before the name, so a user without it gets this even for a name that
      // exists.
      if (sqlStateOf(error) === '42501' && (await this.exists())) return false;
      throw this.#explain(error, 'created');
    }
  }

  async drop(): Promise<void> {
    const { schema, database } = this.#address;
    try {
      if (schema === undefined) {
        await this.#pools.disconnect(this.#address);
        await this.#onServer(`DROP DATABASE IF EXISTS ${pg.escapeIdentifier(database)} WITH (FORCE)`);
      } else if (await this.exists()) {
        await this.#run(this.#address, `DROP SCHEMA IF EXISTS ${pg.escapeIdentifier(schema)} CASCADE`);
      }
    } catch (error) {
      throw this.#explain(error, 'dropped');
    }
  }

  /**
   * Whether the server's list of databases lacks this one. Behind PgBouncer a missing database must be found out this
   * way: after one failed login PgBouncer refuses it for some seconds, even if it is created in the meantime. Only the
   * names that Rowhouse gives are looked up, since any other may be PgBouncer's alias for a database of another name.
   */
  async #isUnlisted(database: string): Promise<boolean> {
    if (!database.startsWith('tenant_')) return false;
    const find: Command = { text: 'SELECT FROM pg_database WHERE datname = $1', values: [database], returns: 'rows' };
    const result = await this.#run(withDatabase(this.#address, 'postgres'), [find]).catch(() => undefined);
    return result?.rows.length === 0;
  }

  /**
   * Runs CREATE or DROP DATABASE from the `postgres` database, or like `createdb`, from `template1` if there is none.
   * It disconnects from `template1` at once, because nobody else can create a database while a session is open there.
   */
  async #onServer(sql: string): Promise<void> {
    try {
      await this.#run(withDatabase(this.#address, 'postgres'), sql);
    } catch (error) {
      if (!isMissingDatabase(error)) throw error;
      const template = withDatabase(this.#address, 'template1');
      await this.#run(template, sql).finally(() => this.#pools.disconnect(template));
    }
  }

  /** Runs a lookup, given as commands, or a CREATE or DROP, given as text, which is exempt from the usual timeouts. */
  async #run(address: PostgresAddress, commands: readonly Command[] | string): Promise<CommandResult> {
    // Nothing here waits for a second socket while it holds this one, so it may use those that the pool keeps in
    // reserve.
    const socket = await this.#pools.acquire(address, { owner: 'provisioning', longHeld: false });
    const timeout = this.#options.statementTimeout;
    const untimed = typeof commands === 'string' && !address.pooled;
    try {
      if (untimed) await socket.run(setStatements(NO_TIMEOUTS, 'SESSION').join('; '), timeout);
      return await socket.run(commands, typeof commands === 'string' ? DDL_TIMEOUT_MS : timeout);
    } catch (error) {
      throw outageOf(this.#options.subject, error) ?? error;
    } finally {
      const [reset] = await Promise.allSettled(untimed ? [socket.run('RESET ALL', timeout)] : []);
      this.#pools.release(address, socket, reset?.status !== 'rejected');
    }
  }

  #explain(error: unknown, action: string): unknown {
    if (!(error instanceof pg.DatabaseError)) return error;
    const reason = error.code === '42501' ? 'the user lacks the right' : `PostgreSQL refused with ${error.code ?? ''}`;
    return unavailable(this.#options.subject, `cannot be ${action}: ${reason}`, error);
  }
}

/** Another database on the same server, as the same user. */
function withDatabase({ url }: PostgresAddress, database: string): PostgresAddress {
  return postgresAddressOf(Object.assign(new URL(url), { pathname: `/${database}` }).href);
}
