import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { dialectOf } from '../engines/registry.js';
import type { ConnectionProvider } from '../units/transaction.js';
import type { Unit } from '../units/unit.js';
import type { UnitsOfWork } from '../units/units-of-work.js';
import type { BindingPool } from './binding-pool.js';
import { WrappedError, type Binding } from './binding.js';
import { Insert } from './insert-rows.js';
import type { SharedPrisma } from './shared-prisma.js';
import { createStatementRunner } from './statement-runner.js';

/** One call of the app's, such as `db.order.findMany(…)`, ready to be made on a real Prisma client. */
export type PrismaCall = (client: Row) => PromiseLike<unknown>;

/** What a `CallRunner` needs from its session. */
export interface CallingSession {
  /** The session's units of work. It throws once the session has closed. */
  units(): UnitsOfWork;
  /** The tenant's Prisma clients. It throws once the session has closed. */
  bindings(): BindingPool;
  /** Where the reads of code inside `unit` run: on its transaction while that is open, and otherwise on the pool. */
  readsIn(unit: Unit | undefined): ConnectionProvider;
  /** Whether the model has subscribers, so that the rows that a write changes must be collected. */
  isWatched(model: Model): boolean;
}

/**
 * A binding that is out of its pool. Calls that overlap in time and run on the same `ConnectionProvider` share one, so
 * that Prisma can merge their `findUnique`s into one statement. It goes back when the last of them ends.
 */
interface Checkout {
  readonly binding: Promise<Binding>;
  calls: number;
  failed: boolean;
}

/**
 * Runs the calls that are made on a session's `db`. For each, it finds the unit of work that the call belongs to, takes
 * one of the tenant's bindings (a Prisma client: see `shared-prisma.ts`), points that at the unit's connection, and
 * makes the call on it.
 *
 * A session has one runner for its `db`, and one more for the `tx` of each `$transaction` callback.
 */
export class CallRunner {
  readonly #session: CallingSession;
  readonly #prisma: SharedPrisma;
  /** The runner of the session's `db`. It keeps the checkouts for all of the session's runners. */
  readonly #root: CallRunner;
  /** In the runner of a `tx`, the unit that its `$transaction` opened. */
  readonly #txUnit: Unit | undefined;
  #checkouts: Map<ConnectionProvider | Insert, Checkout> | undefined;

  constructor(session: CallingSession, prisma: SharedPrisma, root?: CallRunner, txUnit?: Unit) {
    this.#session = session;
    this.#prisma = prisma;
    this.#root = root ?? this;
    this.#txUnit = txUnit;
  }

  hasSameSession(other: CallRunner): boolean {
    return this.#session === other.#session;
  }

  async read(call: PrismaCall): Promise<unknown> {
    return this.#run(this.#session.readsIn(this.#currentUnit()), call);
  }

  /**
   * Runs a write in a unit of its own. That makes a nested write atomic, though it is several statements. It also lets
   * the app catch the write's error and go on, which PostgreSQL allows only after a rollback to a savepoint.
   */
  async write(call: PrismaCall): Promise<unknown> {
    const units = this.#session.units();
    return units.run({ within: this.#currentUnit(), singleWrite: true }, (unit) => this.#run(unit.transaction, call));
  }

  /**
   * Runs a raw `SELECT` that calls a function, and so may write. Outside a unit it is one statement, which commits by
   * itself. Inside one it counts as a write: it waits for the unit's other writes, and is refused if the unit has
   * failed.
   */
  async readOrWrite(call: PrismaCall): Promise<unknown> {
    const unit = this.#currentUnit();
    return unit?.hasFailed || unit?.nearestOpen ? this.write(call) : this.read(call);
  }

  /** Runs a `$transaction` in a new unit of work. `work` gets the runner for its `tx`. */
  async transaction(
    work: (tx: CallRunner) => PromiseLike<unknown>,
    isolation: IsolationLevel | undefined,
  ): Promise<unknown> {
    const options = { within: this.#currentUnit(), isolation };
    return this.#session
      .units()
      .run(options, (unit) => work(new CallRunner(this.#session, this.#prisma, this.#root, unit)));
  }

  /** Creates rows for the generated API, and returns their `fields`. This is `Session.insert`. */
  async insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]> {
    const insert = new Insert(model, rows, fields, dialectOf(this.#prisma));
    return this.#session.units().run({ within: this.#currentUnit(), singleWrite: true }, async ({ transaction }) => {
      await this.#run(transaction, (client) => insert.call(client), insert);
      // The same row objects may go to subscribers, so the caller gets copies.
      return fields.length > 0 ? insert.created.map(({ row }) => ({ ...row })) : [];
    });
  }

  /** A call on a `tx` always runs in that transaction's unit or in one nested in it, whichever code makes the call. */
  #currentUnit(): Unit | undefined {
    const current = this.#session.units().forAppCall();
    if (!this.#txUnit) return current;
    if (this.#txUnit.state !== 'open') throw new Error('This transaction has ended. Use `db` outside its callback.');
    return current?.isWithin(this.#txUnit) ? current : this.#txUnit;
  }

  async #run(connections: ConnectionProvider, call: PrismaCall, insert?: Insert): Promise<unknown> {
    const bindings = this.#session.bindings();
    const checkouts = (this.#root.#checkouts ??= new Map<ConnectionProvider | Insert, Checkout>());
    // An insert rewrites the statements that its binding sends, so it shares that binding with no other call.
    const key = insert ?? connections;
    const checkout = checkouts.get(key) ?? {
      binding: bindings.acquire(createStatementRunner(this.#prisma, connections, this.#session, insert)),
      calls: 0,
      failed: false,
    };
    checkouts.set(key, checkout);
    checkout.calls++;
    let binding;
    try {
      binding = await checkout.binding;
      return await call(binding.client);
    } catch (error) {
      checkout.failed = true;
      throw error instanceof WrappedError ? error.cause : explainUnreadable(error);
    } finally {
      if (--checkout.calls === 0) {
        checkouts.delete(key);
        if (binding) bindings.release(binding, !checkout.failed);
      }
    }
  }
}

/**
 * SQLite lets a column of any type hold any text. When Prisma cannot parse that text as JSON, a BigInt or a decimal, it
 * lets the parser's own error through, which can be recognised only by its message.
 */
function explainUnreadable(error: unknown): unknown {
  if (!/^(SyntaxError: .*(JSON|BigInt)|Error: \[DecimalError\])/s.test(String(error))) return error;
  return new RowhouseError('UNREPRESENTABLE_VALUE', 'A field holds a value that is not of its type.', { cause: error });
}
