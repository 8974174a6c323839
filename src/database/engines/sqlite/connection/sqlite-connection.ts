import type { SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { Row } from '../../../../project/untyped-client.js';
import { answerTooLarge, LARGEST_ANSWER } from '../../answer-limit.js';
import type { Connection, MaintenanceCommands } from '../../driver.js';
import type { SqlValue, ExecutedStatement } from '../../../session.js';
import { splitStatements } from '../../../sql/statements.js';
import { admitSqliteSql } from '../isolation/admit-raw.js';
import type { SqliteHandle } from './sqlite-handle.js';
import type { Lease } from './lease.js';
import type { PreparedStatement } from './prepared-statement.js';
import type { PrismaRewriter } from '../prisma/rewrite-query.js';
import { toSqliteArgument, toPrismaResultSet } from '../prisma/prisma-values.js';
import { SqliteOutage } from './sqlite-errors.js';
import { FIND_FENCE, SqliteMaintenance } from '../migrate/sqlite-maintenance.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';

const ROLLBACK = /^\s*ROLLBACK\s*;?\s*$/i;

export class SqliteConnection implements Connection {
  onStatement: ((statement: ExecutedStatement) => void) | undefined;

  readonly #lease: Lease;
  readonly #rewriter: PrismaRewriter;
  #transaction: { wrote: boolean; failure?: unknown } | undefined;
  /** The app's own statement that is about to come through Prisma, and must run as it is written. */
  #raw: string | undefined;

  constructor(lease: Lease, rewriter: PrismaRewriter) {
    this.#lease = lease;
    this.#rewriter = rewriter;
  }

  query(sql: string, values: readonly SqlValue[]): Promise<{ rows: Row[]; count: number }> {
    return this.#statement(sql, values, (prepared) => {
      if (!prepared.returnsRows) return { rows: [], count: prepared.run(values.map(toParameter)) };
      const cells = prepared.rows(values.map(toParameter));
      const names = prepared.columns().map(({ name }) => name);
      const rows = cells.map((row) => toRow(names, row));
      return { rows, count: rows.length };
    });
  }

  readText(sql: string, values: readonly SqlValue[]): Promise<string | null> {
    return this.#statement(sql, values, (prepared) => {
      const text = (prepared.firstValue(values.map(toParameter)) ?? null) as string | null;
      if (text !== null && text.length > LARGEST_ANSWER) throw answerTooLarge();
      return text;
    });
  }

  async prismaQuery(query: SqlQuery): Promise<SqlResultSet> {
    return this.#prisma(query, (prepared, values) => {
      if (!prepared.returnsRows) {
        prepared.run(values);
        return toPrismaResultSet([], []);
      }
      const rows = prepared.rows(values);
      return toPrismaResultSet(prepared.columns(), rows);
    });
  }

  async prismaExecute(query: SqlQuery): Promise<number> {
    return this.#prisma(query, (prepared, values) => prepared.run(values));
  }

  /** One statement at a time, so that only the one that met a lock is repeated. */
  async script(sql: string): Promise<void> {
    if (ROLLBACK.test(sql)) {
      this.#finish();
      return;
    }
    await this.#explained(this.#lease.keepHandle());
    for (const statement of splitStatements(sql, sqliteSyntax))
      await this.#run((handle) => handle.database.exec(statement));
    // A script may end the transaction itself.
    if (this.#transaction && !this.#lease.runNow((handle) => handle.database.inTransaction)) this.#finish();
  }

  admitRaw(sql: string): Promise<string> {
    return Promise.resolve(sql).then((text) => (this.#raw = admitSqliteSql(text)));
  }

  /** It takes the write lock at once: a transaction that read first could not wait for it later. */
  async begin(): Promise<void> {
    if (this.#transaction) throw new Error('This connection already has a transaction.');
    try {
      await this.#lease.runAsWriter((handle) => {
        handle.useWriteAheadLog();
        handle.prepare('BEGIN IMMEDIATE').run([]);
      });
      this.#transaction = { wrote: false };
    } catch (error) {
      this.#finish();
      throw this.#lease.explain(error);
    }
  }

  /** Transactions run one after another, which is serializable. */
  isolates(): boolean {
    return true;
  }

  /** The transaction already excludes every other. */
  lock(): Promise<void> {
    return Promise.resolve();
  }

  defer(sql: string): void {
    try {
      this.#lease.runNow((handle) => this.#intact(handle).database.exec(sql));
    } catch (error) {
      if (this.#transaction) this.#transaction.failure ??= error;
    }
  }

  async commit(): Promise<void> {
    const transaction = this.#transaction;
    if (!transaction) throw this.#lease.explain(new SqliteOutage('rolledBack'));
    try {
      await this.#run((handle) => {
        // A virtual table can have no trigger, so the fence alone would let a write to it through.
        const guarded = transaction.wrote && this.#lease.purpose !== 'maintenance';
        if (guarded && handle.prepare(FIND_FENCE).firstValue([])) throw new SqliteOutage('fenced');
        if (!handle.isInPlace()) throw new SqliteOutage('missing');
        handle.prepare('COMMIT').run([]);
      });
    } finally {
      this.#finish();
    }
  }

  maintenance(): MaintenanceCommands {
    return new SqliteMaintenance(this, (error) => this.#lease.explain(error));
  }

  release(): void {
    this.#transaction = undefined;
    this.#lease.end();
  }

  #prisma<Result>(query: SqlQuery, work: (prepared: PreparedStatement, values: unknown[]) => Result): Promise<Result> {
    const { sql, args, argTypes } = query.sql === this.#raw ? query : this.#rewriter.rewrite(query);
    this.#raw = undefined;
    return this.#statement(sql, args, (prepared) => {
      const values = args.map((value, index) => toSqliteArgument(value, argTypes[index], prepared.writes));
      return work(prepared, values);
    });
  }

  async #statement<Result>(sql: string, values: readonly unknown[], work: (prepared: PreparedStatement) => Result) {
    const started = performance.now();
    try {
      return await this.#run((handle) => {
        const prepared = handle.prepare(sql);
        if (this.#transaction && prepared.writes) this.#transaction.wrote = true;
        return work(prepared);
      });
    } finally {
      this.onStatement?.({ sql, values, milliseconds: performance.now() - started });
    }
  }

  #run<Result>(work: (handle: SqliteHandle) => Result): Promise<Result> {
    const transaction = this.#transaction;
    return this.#explained(
      this.#lease.run((handle) => {
        this.#intact(handle);
        try {
          return work(handle);
        } catch (error) {
          if (transaction && !handle.database.inTransaction) transaction.failure = error;
          throw error;
        }
      }),
    );
  }

  /** SQLite rolls back by itself after some errors, such as a full disk. What came next would then commit alone. */
  #intact(handle: SqliteHandle): SqliteHandle {
    if (this.#transaction?.failure) throw this.#transaction.failure as Error;
    if (this.#transaction && !handle.database.inTransaction) throw new SqliteOutage('rolledBack');
    return handle;
  }

  #explained<Result>(result: Promise<Result>): Promise<Result> {
    return result.catch((error: unknown) => {
      throw this.#lease.explain(error);
    });
  }

  #finish(): void {
    this.#transaction = undefined;
    this.#lease.letGo();
  }
}

/** The driver binds every number as a double, which a text column would store as `1.0`. */
function toParameter(value: SqlValue): unknown {
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value as number | boolean) : value;
}

function toRow(names: readonly string[], cells: readonly unknown[]): Row {
  const row: Row = {};
  names.forEach((name, index) => {
    const cell = cells[index];
    row[name] = typeof cell === 'bigint' && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
  });
  return row;
}
