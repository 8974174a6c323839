import type { Log } from '../../project/context.js';
import type { Field, Model, Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { ClientCache } from '../clients/client-cache.js';
import type { Connection, Purpose } from '../engines/driver.js';
import { SessionPrisma } from '../prisma/call-runner.js';
import type { SharedPrisma } from '../prisma/shared-prisma.js';
import { runWrite } from './run-write.js';
import type { Placement, RowChange, Session, SqlValue, ExecutedStatement, WriteStatement } from '../session.js';
import { isRead } from '../sql/statements.js';
import type { TenantClient } from '../clients/tenant-client.js';
import { Transaction, type ConnectionProvider } from '../units/transaction.js';
import type { Unit } from '../units/unit.js';
import type { UnitContext } from '../units/unit-tracker.js';
import { UnitsOfWork } from '../units/units-of-work.js';
import { engines } from '../engines/registry.js';

/** What all sessions share. */
export interface SessionParts {
  readonly log: Log;
  readonly transactionTimeout: number;
  readonly clients: ClientCache;
  readonly context: UnitContext;
}

const closedError = () => new Error("This tenant's client belongs to a request that has ended.");

export class TenantSession implements Session, ConnectionProvider {
  readonly provider: Provider;
  onStatement: ((statement: ExecutedStatement) => void) | undefined;

  readonly #placement: Placement;
  readonly #prisma: SharedPrisma;
  readonly #parts: SessionParts;
  #lazyUnits: UnitsOfWork | undefined;
  #lazyRunner: SessionPrisma | undefined;
  #db: object | undefined;
  #client: TenantClient | undefined;
  #capture: { watched: (model: Model) => boolean; report: (changes: RowChange[]) => void } | undefined;
  #closed = false;

  constructor(placement: Placement, prisma: SharedPrisma, parts: SessionParts) {
    this.provider = prisma.provider;
    this.#placement = placement;
    this.#prisma = prisma;
    this.#parts = parts;
  }

  get db(): object {
    return (this.#db ??= this.#prisma.createDb(this.#runner));
  }

  get writes(): number {
    return this.#lazyUnits?.writes ?? 0;
  }

  readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    return this.#laneOf(this.#lazyUnits?.currentForSql()).use((connection) => connection.readText(sql, values));
  }

  async rows<Result = Row>(sql: string, values: readonly SqlValue[] = []): Promise<Result[]> {
    const query = (connection: Connection) => connection.query(sql, values);
    const result = isRead(sql, engines[this.provider].syntax)
      ? this.#laneOf(this.#lazyUnits?.currentForSql()).use(query)
      : this.#write(query);
    return (await result).rows as Result[];
  }

  async execute(sql: string, values: readonly SqlValue[] = []): Promise<number> {
    return (await this.#write((connection) => connection.query(sql, values))).count;
  }

  async unit<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#units.run({ within: this.#units.enclosing(), ambient: true }, () => work());
  }

  async lock(name: string): Promise<void> {
    if (!this.#units.currentForSql()) throw new Error('A lock can be taken only inside a unit of work.');
    await this.#write((connection) => connection.lock(name));
  }

  afterCommit(action: () => void): void {
    const unit = this.#lazyUnits?.current();
    if (unit?.doomed) return;
    if (!unit) {
      action();
      return;
    }
    // A unit that is done may still be waiting for its commit.
    const waiting = unit.nearestOpen ?? this.#lazyUnits?.committing(unit);
    if (waiting) waiting.afterCommit.push(action);
    else action();
  }

  insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]> {
    return this.#runner.insert(model, rows, fields);
  }

  write(write: WriteStatement, fields: readonly Field[]): Promise<{ count: number; rows: Row[] }> {
    const { model, set } = write;
    return this.#write(async (connection, changes) => {
      const watched = this.#capture?.watched(model) ?? false;
      const result = await runWrite(connection, this.provider, write, watched ? [...model.fields.values()] : fields);
      const kind = set === undefined ? 'DELETED' : 'UPDATED';
      if (watched) for (const row of result.rows) changes.push({ model, kind, row: { ...row } });
      return result;
    });
  }

  captureChanges(watched: (model: Model) => boolean, report: (changes: RowChange[]) => void): void {
    this.#capture = { watched, report };
  }

  /** As a lane, it runs a read outside any unit. */
  async use<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = await this.#acquire('read');
    try {
      return await work(connection);
    } finally {
      connection.release();
    }
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#lazyUnits) await this.#lazyUnits.close(closedError);
    if (this.#client) this.#parts.clients.release(this.#client);
  }

  get #runner(): SessionPrisma {
    return (this.#lazyRunner ??= new SessionPrisma({
      prisma: this.#prisma,
      units: () => this.#units,
      client: () => this.#lease(),
      laneOf: (unit) => this.#laneOf(unit),
      isWatched: (model) => this.#capture?.watched(model) ?? false,
    }));
  }

  get #units(): UnitsOfWork {
    if (this.#closed) throw closedError();
    return (this.#lazyUnits ??= new UnitsOfWork({
      context: this.#parts.context,
      begin: () => new Transaction(() => this.#acquire('write'), this.#parts.transactionTimeout),
      committed: (changes, actions) => {
        if (changes.length > 0) this.#guard(() => this.#capture?.report(changes));
        for (const action of actions) this.#guard(action);
      },
    }));
  }

  #laneOf(unit: Unit | undefined): ConnectionProvider {
    return unit?.nearestOpen?.transaction ?? this;
  }

  #write<Result>(work: (connection: Connection, changes: RowChange[]) => Promise<Result>): Promise<Result> {
    return this.#units.run({ within: this.#units.currentForSql(), leaf: true }, ({ transaction }) =>
      transaction.use((connection) => work(connection, transaction.changes)),
    );
  }

  #lease(): TenantClient {
    if (this.#closed) throw closedError();
    return (this.#client ??= this.#parts.clients.lease(this.#placement));
  }

  async #acquire(purpose: Purpose): Promise<Connection> {
    const holding = this.#lazyUnits?.holdsConnection === true || this.#parts.context.holding;
    const connection = await this.#lease().acquire(purpose, holding);
    connection.onStatement = this.onStatement;
    return connection;
  }

  /** The commit stands, whatever goes wrong after it. */
  #guard(action: () => void): void {
    try {
      action();
    } catch (err) {
      this.#parts.log.error({ err }, 'An action after a commit failed');
    }
  }
}
