import type { IsolationLevel, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Connection } from '../engines/driver.js';
import type { RowChange } from '../session.js';
import type { TenantClient } from '../clients/tenant-client.js';
import type { ConnectionProvider } from '../units/transaction.js';
import type { Unit } from '../units/unit.js';
import type { UnitsOfWork } from '../units/units-of-work.js';
import { CarriedError, type Binding, type StatementRunner } from './binding.js';
import type { Call, DbRunner } from './db.js';
import { Insert } from './insert-rows.js';
import { refuseUnsafeSplit } from './long-lists.js';
import { unmarkRaw } from './raw-sql.js';
import type { SharedPrisma } from './shared-prisma.js';
import { dialectOf, engines } from '../engines/registry.js';

/** A session, as its Prisma calls see it. `units` and `client` throw once it has closed. */
interface Host {
  readonly prisma: SharedPrisma;
  readonly units: () => UnitsOfWork;
  readonly client: () => TenantClient;
  readonly laneOf: (unit: Unit | undefined) => ConnectionProvider;
  readonly isWatched: (model: Model) => boolean;
  loans?: Map<ConnectionProvider, Loan>;
}

/** A binding, for as long as a lane has calls running. Calls made together share it, so Prisma can batch them. */
interface Loan {
  readonly binding: Promise<Binding>;
  calls: number;
  failed: boolean;
}

/** The lane of one `insert`. Being an object of its own, it shares no binding with other calls. */
interface InsertLane extends ConnectionProvider {
  readonly insert: Insert;
  readonly fields: readonly Field[];
  readonly created: RowChange[];
}

/** Runs a session's Prisma calls, each in the unit of work that it belongs to. */
export class SessionPrisma implements DbRunner {
  readonly session: Host;
  /** The unit whose `tx` this is. */
  readonly #pinned: Unit | undefined;

  constructor(session: Host, pinned?: Unit) {
    this.session = session;
    this.#pinned = pinned;
  }

  async read(call: Call): Promise<unknown> {
    return this.#run(this.session.laneOf(this.#unit()), call);
  }

  /** A write is a unit of its own, so a nested write is atomic, and its failure can be caught on every engine. */
  async write(call: Call): Promise<unknown> {
    return this.session.units().run({ within: this.#unit(), leaf: true }, (unit) => this.#run(unit.transaction, call));
  }

  /** Alone it commits by itself. In a unit it must take its turn, and share the unit's fate. */
  async readOrWrite(call: Call): Promise<unknown> {
    const unit = this.#unit();
    return unit?.doomed || unit?.nearestOpen ? this.write(call) : this.read(call);
  }

  async unit(work: (inner: DbRunner) => PromiseLike<unknown>, isolation: IsolationLevel | undefined): Promise<unknown> {
    const options = { within: this.#unit(), isolation };
    return this.session.units().run(options, (unit) => work(new SessionPrisma(this.session, unit)));
  }

  /** See `Session.insert`. */
  async insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]> {
    const insert = new Insert(model, rows, dialectOf(this.session.prisma));
    return this.session.units().run({ within: this.#unit(), leaf: true }, async ({ transaction }) => {
      const { changes } = transaction;
      const lane: InsertLane = { use: (work) => transaction.use(work), changes, insert, fields, created: [] };
      await this.#run(lane, (client) => insert.call(client));
      return fields.length > 0 ? lane.created.map(({ row }) => ({ ...row })) : [];
    });
  }

  #unit(): Unit | undefined {
    const current = this.session.units().current();
    if (!this.#pinned) return current;
    if (this.#pinned.state !== 'open') throw new Error('This transaction has ended. Use `db` outside its callback.');
    return current?.isWithin(this.#pinned) ? current : this.#pinned;
  }

  async #run(lane: ConnectionProvider, call: Call): Promise<unknown> {
    const { bindings } = this.session.client();
    const loans = (this.session.loans ??= new Map<ConnectionProvider, Loan>());
    const loan = loans.get(lane) ?? { binding: bindings.lend(runnerOf(lane, this.session)), calls: 0, failed: false };
    loans.set(lane, loan);
    loan.calls++;
    let binding;
    try {
      binding = await loan.binding;
      return await call(binding.client);
    } catch (error) {
      loan.failed = true;
      throw error instanceof CarriedError ? error.cause : explainUnreadable(error);
    } finally {
      if (--loan.calls === 0) {
        loans.delete(lane);
        if (binding) bindings.giveBack(binding, !loan.failed);
      }
    }
  }
}

/** SQLite lets a column of any type hold any text. Prisma lets the error of its parser through as it is. */
function explainUnreadable(error: unknown): unknown {
  if (!/^(SyntaxError: .*(JSON|BigInt)|Error: \[DecimalError\])/s.test(String(error))) return error;
  return new RowhouseError('UNREPRESENTABLE_VALUE', 'A field holds a value that is not of its type.', { cause: error });
}

function runnerOf(lane: ConnectionProvider & Partial<InsertLane>, { prisma, isWatched }: Host): StatementRunner {
  const { valueLimits, afterInsert } = engines[prisma.provider].prisma;

  function route<Result>(
    query: SqlQuery,
    run: (connection: Connection, query: SqlQuery) => Promise<Result>,
    fromRows: (result: SqlResultSet) => Result,
  ): Promise<Result> {
    refuseUnsafeSplit(query, valueLimits);
    return lane.use(async (connection) => {
      const raw = unmarkRaw(query.sql);
      if (raw !== undefined) return run(connection, { ...query, sql: await connection.admitRaw(raw) });
      const write = lane.changes && prisma.capture.recognise(query.sql);
      if (!lane.changes || !write) return run(connection, query);
      const exact = lane.insert?.restore(query) ?? query;
      const watched = isWatched(write.model);
      const fields = watched ? [...write.model.fields.values()] : (lane.fields ?? []);
      const met: RowChange[] = [];
      const result =
        fields.length > 0
          ? fromRows(await prisma.capture.run(connection, exact, write, met, fields))
          : await run(connection, exact);
      for (const change of met) {
        if (watched) lane.changes.push(change);
        lane.created?.push(change);
      }
      if (write.kind === 'CREATED' && afterInsert) await afterInsert(connection, write.model, query.sql);
      return result;
    });
  }

  return {
    queryRaw: (query) =>
      route(
        query,
        (connection, admitted) => connection.prismaQuery(admitted),
        (result) => result,
      ),
    executeRaw: (query) =>
      route(
        query,
        (connection, admitted) => connection.prismaExecute(admitted),
        ({ rows }) => rows.length,
      ),
  };
}
