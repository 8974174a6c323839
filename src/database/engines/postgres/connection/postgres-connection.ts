import type { IsolationLevel, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import pg from 'pg';
import type { Row } from '../../../../project/untyped-client.js';
import type { SqlValue, ExecutedStatement } from '../../../session.js';
import {
  ISOLATION_LEVELS,
  SCHEMA_PLACEHOLDER,
  type Connection,
  type DriverOptions,
  type MaintenanceCommands,
} from '../../driver.js';
import { advisoryKey } from '../advisory-key.js';
import { admitPostgresSql } from '../isolation/admit-raw.js';
import { PostgresMaintenance } from '../migrate/postgres-maintenance.js';
import { rowCountOf, type CommandResult, type Command } from './batch.js';
import type { ConnectionSetup } from './connection-setup.js';
import { outageOf, sqlStateOf, unavailable } from './outages.js';
import { parseRows } from './parse-rows.js';
import type { PostgresSocket } from './postgres-socket.js';
import { replyTimeoutOf, withLocalSettings } from './session-settings.js';

const QUOTED_PLACEHOLDER = `"${SCHEMA_PLACEHOLDER}"`;
/**
 * The SQLSTATEs with which a prepared statement may fail after a migration has changed a type. They have other causes
 * too, such as a bad value, and the statement then fails in the same way once it has been prepared again.
 */
const MAY_BE_STALE = /^(0A|22|26|42|XX000)/;
const TAKE_WRITERS_LOCK = 'SELECT pg_catalog.pg_advisory_xact_lock_shared($1)';

export interface PostgresConnectionParts {
  readonly socket: PostgresSocket;
  readonly setup: ConnectionSetup;
  readonly options: DriverOptions;
  /**
   * The key of an advisory lock that each transaction takes in shared mode, if it may write to a tenant. Fencing the
   * tenant, as a move does, takes the lock exclusively, and so waits for those transactions to end.
   */
  readonly writersLock: string | undefined;
  /** Gives the socket back to its pool, which closes it unless it is `reusable`. */
  readonly releaseSocket: (reusable: boolean) => void;
}

/**
 * One caller's use of a pooled socket for one placement, from `acquire` until `release`.
 *
 * To save round trips, commands whose results nobody reads are held back and sent in one batch with the next statement.
 * So `begin` and `defer` send nothing, and a batch can hold all of these, in this order:
 *
 *     BEGIN, the placement's settings, the writers' lock, savepoint commands, the statement between its guard's checks
 *
 * The first command that fails stops the rest, so a statement never runs without its transaction or its search path.
 * An outage is thrown as a `RowhouseError`, and a statement's own error as Prisma's adapter would throw it.
 */
export class PostgresConnection implements Connection {
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  onRelease: (() => void) | undefined;
  /** Whether the session may have been changed, and so must be reset before anyone else uses the socket. */
  sessionChanged = false;
  readonly #socket: PostgresSocket;
  readonly #setup: ConnectionSetup;
  readonly #options: DriverOptions;
  readonly #writersLock: string | undefined;
  readonly #releaseSocket: (reusable: boolean) => void;
  /** BEGIN and the writers' lock, from `begin` until they are sent. */
  #pendingBegin: readonly Command[] = [];
  /** Savepoint commands, from `defer` until they are sent. */
  #deferred: string[] = [];
  #isolation: IsolationLevel = 'READ COMMITTED';
  /** When the open transaction's time is up, on the clock of `performance.now()`. */
  #deadline = Infinity;
  #released = false;

  constructor({ socket, setup, options, writersLock, releaseSocket }: PostgresConnectionParts) {
    this.#socket = socket;
    this.#setup = setup;
    this.#options = options;
    this.#writersLock = writersLock;
    this.#releaseSocket = releaseSocket;
  }

  /**
   * Lets the caller check the tenant's marker once for each socket, since a new socket may lead to another database of
   * the same name. That is of no use for a schema, which can be renamed while a socket stays open.
   */
  get socket(): object | undefined {
    return this.#setup.schema === undefined ? this.#socket : undefined;
  }

  async query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }> {
    const result = await this.#runWithColumns(sql, values).catch(this.#rethrow);
    return { rows: parseRows(result), count: rowCountOf(result) };
  }

  /**
   * Runs a generated read, and keeps it prepared. A prepared statement keeps the parameter types that it first found,
   * so a later migration can break it. It is then prepared again and retried.
   */
  async readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    const socket = this.#socket;
    const prepareAs = this.#preparedKeyOf(sql);
    const command: Command = { text: sql, values, prepareAs, returns: 'rows' };
    const prepared = prepareAs !== undefined && socket.isPrepared(prepareAs);
    // Without a savepoint, the error would fail the whole transaction, and the retry with it.
    const inSavepoint = prepared && this.#inTransaction;
    try {
      if (inSavepoint) this.defer('SAVEPOINT rowhouse_read');
      return (await this.#run(command, inSavepoint ? [{ text: 'RELEASE rowhouse_read' }] : [])).rows[0]?.[0] ?? null;
    } catch (error) {
      if (!prepared || socket.failedCommand !== command || !MAY_BE_STALE.test(sqlStateOf(error) ?? '')) {
        return this.#rethrow(error);
      }
      socket.forgetPrepared(prepareAs);
      if (inSavepoint) for (const step of ['ROLLBACK TO', 'RELEASE']) this.defer(`${step} rowhouse_read`);
      return this.readText(sql, values);
    }
  }

  async script(sql: string): Promise<void> {
    await (sql === 'ROLLBACK' ? this.#rollBack() : this.#sendScript(sql)).catch(this.#rethrow);
  }

  prismaQuery(query: SqlQuery): Promise<SqlResultSet> {
    return this.#socket.prisma.query(query, (values) => this.#runWithColumns(query.sql, values));
  }

  prismaExecute(query: SqlQuery): Promise<number> {
    return this.#socket.prisma.execute(query, (values) => this.#runWithColumns(query.sql, values));
  }

  async admitRaw(sql: string): Promise<string> {
    const { text, changesSession } = await admitPostgresSql(sql, this.#setup, this);
    this.sessionChanged ||= changesSession;
    return text;
  }

  begin(isolation: IsolationLevel = 'READ COMMITTED'): Promise<void> {
    return new Promise((resolve) => {
      if (!ISOLATION_LEVELS.includes(isolation)) throw new Error(`PostgreSQL has no isolation level ${isolation}.`);
      if (this.#inTransaction) throw new Error('A transaction is open already.');
      const { pooled, timed } = this.#setup;
      const begin = { text: `BEGIN ISOLATION LEVEL ${isolation}` };
      const lock = { text: TAKE_WRITERS_LOCK, values: [this.#writersLock], prepareAs: pooled ? undefined : 'writers' };
      this.#pendingBegin = this.#writersLock === undefined ? [begin] : [begin, lock];
      this.#deadline = timed ? performance.now() + this.#options.transactionTimeout : Infinity;
      this.#isolation = isolation;
      resolve();
    });
  }

  isolates(isolation: IsolationLevel): boolean {
    // PostgreSQL runs READ UNCOMMITTED, at index 0, as READ COMMITTED.
    const actual = Math.max(1, ISOLATION_LEVELS.indexOf(this.#isolation));
    return ISOLATION_LEVELS.includes(isolation) && ISOLATION_LEVELS.indexOf(isolation) <= actual;
  }

  defer(sql: string): void {
    const name = /^ROLLBACK TO (?:SAVEPOINT )?(\S+)$/.exec(sql)?.[1];
    // Commands that were deferred after the savepoint are dropped. The rollback would undo them anyway, and in a failed
    // transaction the server would refuse them and never reach the rollback.
    if (name) this.#deferred.length = this.#deferred.lastIndexOf(`SAVEPOINT ${name}`) + 1;
    this.#deferred.push(sql);
  }

  commit(): Promise<void> {
    return this.#commit().catch(this.#rethrow);
  }

  async lock(name: string): Promise<void> {
    await this.query('SELECT pg_advisory_xact_lock($1)', [advisoryKey(this.#setup.schema, 'unit', name)]);
  }

  maintenance(): MaintenanceCommands {
    return new PostgresMaintenance(this, this.#setup, async (sql) => {
      await this.#sendAlone(sql).catch(this.#rethrow);
    });
  }

  /**
   * The socket goes back to the pool only once its session is as this connection found it. It is closed instead if that
   * fails, or if a statement is still running on it.
   */
  release(): void {
    this.onRelease?.();
    if (this.#released) return;
    this.#released = true;
    const { busy, transactionStatus } = this.#socket;
    if (busy || (transactionStatus === 'I' && !this.sessionChanged)) {
      this.#releaseSocket(!busy);
      return;
    }
    this.#resetSession().then(
      () => this.#releaseSocket(true),
      () => this.#releaseSocket(false),
    );
  }

  /** Whether the caller has begun a transaction, even if BEGIN has not been sent yet. */
  get #inTransaction(): boolean {
    return this.#pendingBegin.length > 0 || this.#serverInTransaction;
  }

  get #serverInTransaction(): boolean {
    return this.#socket.transactionStatus !== 'I';
  }

  get #hasPending(): boolean {
    return this.#pendingBegin.length + this.#deferred.length > 0;
  }

  async #commit(): Promise<void> {
    if (!this.#inTransaction) throw new Error('There is no transaction to commit.');
    // If no statement ran, BEGIN was never sent, and only has to be forgotten.
    if (!this.#serverInTransaction) return this.#rollBack();
    // COMMIT releases every savepoint itself.
    while (this.#deferred.at(-1)?.startsWith('RELEASE ')) this.#deferred.pop();
    const wasConnected = !this.#socket.broken;
    try {
      const checks = this.#setup.guard?.beforeCommit() ?? [];
      const { tag } = await this.#sendWithPending([...checks, { text: 'COMMIT', returns: 'rows' }]);
      // PostgreSQL answers the COMMIT of a failed transaction with ROLLBACK, and no error.
      if (tag !== 'COMMIT') throw new Error('A statement in the transaction failed, so it was rolled back.');
    } catch (error) {
      // Only a socket that broke after COMMIT was sent leaves the outcome unknown.
      if (!wasConnected || !this.#socket.broken) throw error;
      const fault = 'was lost during the commit, so the change may or may not have been saved';
      throw unavailable(this.#options.subject, fault, error);
    } finally {
      this.#deadline = Infinity;
    }
  }

  async #rollBack(): Promise<void> {
    this.#pendingBegin = [];
    this.#deferred = [];
    this.#deadline = Infinity;
    if (this.#serverInTransaction) await this.#sendAlone('ROLLBACK');
  }

  async #resetSession(): Promise<void> {
    const timeout = replyTimeoutOf(this.#options);
    if (this.#serverInTransaction) await this.#socket.run('ROLLBACK', timeout);
    if (!this.sessionChanged) return;
    this.#socket.forgetPrepared();
    await this.#socket.run('DISCARD ALL', timeout);
  }

  /**
   * The key under which a read stays prepared. Its parameter types depend on the search path that it was prepared on:
   * one tenant's enum is not another's, and a `citext` parameter becomes `text` if the extension's operators are not on
   * the path. So each search path has its own statements. Behind PgBouncer none can be kept.
   */
  #preparedKeyOf(sql: string): string | undefined {
    const { pooled, searchPath } = this.#setup;
    if (pooled) return undefined;
    return searchPath.full === 'public' ? sql : `${searchPath.full}\0${sql}`;
  }

  /** Runs a statement that is not kept prepared, with the placement's schema in place of Prisma's placeholder. */
  #runWithColumns(sql: string, values: readonly unknown[]): Promise<CommandResult> {
    const text = sql.replaceAll(QUOTED_PLACEHOLDER, () => pg.escapeIdentifier(this.#setup.schema ?? 'public'));
    return this.#run({ text, values, returns: 'columns' });
  }

  /** Runs a caller's statement under the table guard, if there is one, and reports it to `onStatement`. */
  #run(command: Command, after: readonly Command[] = []): Promise<CommandResult> {
    const { guard } = this.#setup;
    const guarded = guard?.aroundCommand(command, {
      prepared: command.prepareAs !== undefined && this.#socket.isPrepared(command.prepareAs),
      autocommit: !this.#inTransaction,
    });
    const commands = guarded ? [...guarded, ...after] : [command, ...after];
    const { onStatement } = this;
    if (!onStatement) return this.#sendWithPending(commands);
    const start = performance.now();
    return this.#sendWithPending(commands).finally(() => {
      onStatement({ sql: command.text, values: command.values ?? [], milliseconds: performance.now() - start });
    });
  }

  /** Sends commands after those that were held back, and after the settings if this batch starts a transaction. */
  #sendWithPending(commands: readonly Command[]): Promise<CommandResult> {
    const { local } = this.#setup;
    const settings = local && !this.#serverInTransaction ? local.commands : [];
    if (settings.length === 0 && !this.#hasPending) return this.#sendAlone(commands);
    const [begin, ...lock] = this.#pendingBegin;
    const deferred = this.#deferred.map((text) => ({ text }));
    return this.#sendAlone([...(begin ? [begin] : []), ...settings, ...lock, ...deferred, ...commands]);
  }

  /**
   * A script cannot share a batch with commands, so those that were held back go first, in a round trip of their own.
   */
  async #sendScript(sql: string): Promise<void> {
    if (this.#hasPending) await this.#sendWithPending([]);
    const { local } = this.#setup;
    await this.#sendAlone(local ? withLocalSettings(sql, local.settings, !this.#serverInTransaction) : sql);
  }

  /**
   * Sends exactly this. A statement that cannot run in a transaction, such as VACUUM, must have nothing added to it.
   */
  async #sendAlone(commands: readonly Command[] | string): Promise<CommandResult> {
    const { subject, transactionTimeout } = this.#options;
    if (this.#released) throw new Error('The connection has been given back.');
    if (this.#inTransaction && performance.now() > this.#deadline) {
      throw unavailable(subject, `rolled back a transaction that ran for over ${transactionTimeout} ms`);
    }
    this.#pendingBegin = [];
    this.#deferred = [];
    try {
      return await this.#socket.run(commands, this.#setup.timed ? replyTimeoutOf(this.#options) : 0);
    } catch (error) {
      throw outageOf(subject, error) ?? error;
    }
  }

  /** Gives the server's errors the form that Prisma's adapter does, so that callers handle one form for all SQL. */
  readonly #rethrow = (error: unknown): Promise<never> =>
    error instanceof pg.DatabaseError ? this.#socket.prisma.rethrow(error) : Promise.reject(error as Error);
}
