import type { Field, Model, Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { ClientCache } from '../clients/client-cache.js';
import type { TenantClient } from '../clients/tenant-client.js';
import type { Connection, Purpose } from '../engines/driver.js';
import { engines } from '../engines/registry.js';
import type { BindingPool } from '../prisma/binding-pool.js';
import { CallRunner, type CallingSession } from '../prisma/call-runner.js';
import type { SharedPrisma } from '../prisma/shared-prisma.js';
import type { ExecutedStatement, Placement, RowChange, Session, SqlValue, WriteStatement } from '../session.js';
import { isRead } from '../sql/statements.js';
import type { ConnectionProvider } from '../units/transaction.js';
import type { Unit } from '../units/unit.js';
import { UnitsOfWork, type UnitDependencies } from '../units/units-of-work.js';
import { runWrite } from './run-write.js';

/** What all sessions on one engine share. */
export interface SessionDependencies extends UnitDependencies {
  readonly clients: ClientCache;
  readonly prisma: SharedPrisma;
  readonly createDb: (runner: CallRunner) => object;
}

const closedError = () => new Error("This tenant's client belongs to a request that has ended.");

/**
 * The implementation of `Session`, whose members are documented there. It chooses the connection for each statement:
 *
 * - A read outside any unit of work takes a connection from the tenant's client, and releases it at once.
 * - A read inside a unit runs on that unit's transaction.
 * - A write always runs in a unit of its own, nested in the current one if there is one. `UnitsOfWork` commits it.
 *
 * Most requests are a single read, so everything else that a session may need is made on first use.
 */
export class TenantSession implements Session, CallingSession, ConnectionProvider {
  readonly provider: Provider;
  onStatement: ((statement: ExecutedStatement) => void) | undefined;

  readonly #placement: Placement;
  readonly #shared: SessionDependencies;
  #client: TenantClient | undefined;
  #units: UnitsOfWork | undefined;
  #runner: CallRunner | undefined;
  #db: object | undefined;
  #capture: { watched: (model: Model) => boolean; report: (changes: RowChange[]) => void } | undefined;
  #closed = false;

  constructor(placement: Placement, shared: SessionDependencies) {
    this.provider = shared.prisma.provider;
    this.#placement = placement;
    this.#shared = shared;
  }

  get db(): object {
    return (this.#db ??= this.#shared.createDb(this.#callRunner()));
  }

  get writes(): number {
    return this.#units?.ended ?? 0;
  }

  readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    return this.#read((connection) => connection.readText(sql, values));
  }

  async rows<Result = Row>(sql: string, values: readonly SqlValue[] = []): Promise<Result[]> {
    const query = (connection: Connection) => connection.query(sql, values);
    const result = isRead(sql, engines[this.provider].syntax) ? this.#read(query) : this.#write(query);
    return (await result).rows as Result[];
  }

  async execute(sql: string, values: readonly SqlValue[] = []): Promise<number> {
    return (await this.#write((connection) => connection.query(sql, values))).count;
  }

  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    const units = this.units();
    return units.run({ within: units.enclosing(), sessionWide: true }, () => work());
  }

  async lock(name: string): Promise<void> {
    if (!this.units().forOwnSql()) throw new Error('A lock can be taken only inside a unit of work.');
    await this.#write((connection) => connection.lock(name));
  }

  afterCommit(action: () => void): void {
    if (this.#units) this.#units.afterCommit(action);
    else action();
  }

  insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]> {
    return this.#callRunner().insert(model, rows, fields);
  }

  write(write: WriteStatement, fields: readonly Field[]): Promise<{ count: number; rows: Row[] }> {
    const { model, set } = write;
    return this.#write(async (connection, changes) => {
      const watched = this.isWatched(model);
      const result = await runWrite(connection, this.provider, write, watched ? [...model.fields.values()] : fields);
      const kind = set === undefined ? 'DELETED' : 'UPDATED';
      if (watched) for (const row of result.rows) changes.push({ model, kind, row: { ...row } });
      return result;
    });
  }

  captureChanges(watched: (model: Model) => boolean, report: (changes: RowChange[]) => void): void {
    this.#capture = { watched, report };
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#units) await this.#units.close(closedError);
    if (this.#client) this.#shared.clients.release(this.#client);
  }

  // The public methods from here on are not part of `Session`. The session's `CallRunner` calls them too.

  units(): UnitsOfWork {
    if (this.#closed) throw closedError();
    return (this.#units ??= new UnitsOfWork(
      this.#shared,
      () => this.#acquireConnection('write'),
      (changes) => this.#capture?.report(changes),
    ));
  }

  bindings(): BindingPool {
    return this.#tenantClient().bindings;
  }

  isWatched(model: Model): boolean {
    return this.#capture?.watched(model) ?? false;
  }

  readsIn(unit: Unit | undefined): ConnectionProvider {
    return unit?.nearestOpen?.transaction ?? this;
  }

  /** Runs a read that is outside any unit of work, on a connection that is taken for it alone. */
  async withConnection<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = await this.#acquireConnection('read');
    try {
      return await work(connection);
    } finally {
      connection.release();
    }
  }

  #read<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    return this.readsIn(this.#units?.forOwnSql()).withConnection(work);
  }

  #write<Result>(work: (connection: Connection, changes: RowChange[]) => Promise<Result>): Promise<Result> {
    const units = this.units();
    return units.run({ within: units.forOwnSql(), singleWrite: true }, ({ transaction }) =>
      transaction.withConnection((connection) => work(connection, transaction.changes)),
    );
  }

  async #acquireConnection(purpose: Purpose): Promise<Connection> {
    // Code that already holds a connection, this tenant's or another's, must not queue behind requests that are waiting
    // for that very connection.
    const holding = this.#units?.holdsConnection === true || this.#shared.tracker.holdsConnection;
    const connection = await this.#tenantClient().acquire(purpose, holding);
    connection.onStatement = this.onStatement;
    return connection;
  }

  #tenantClient(): TenantClient {
    if (this.#closed) throw closedError();
    return (this.#client ??= this.#shared.clients.acquire(this.#placement));
  }

  #callRunner(): CallRunner {
    return (this.#runner ??= new CallRunner(this, this.#shared.prisma));
  }
}
