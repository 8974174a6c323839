// What the rest of Rowhouse sees of a tenant's database. `Databases.session()` makes a `Session`, and
// `sessions/tenant-session.ts` implements it.

import type { Field, Model, Provider } from '../project/model.js';
import type { Row } from '../project/untyped-client.js';

/** Where a tenant's data lives. A catalog record is one. */
export interface Placement {
  /** The tenant's id. A session refuses a database whose marker table does not hold this id. */
  readonly id: string;
  readonly databaseUrl: string;
}

/** A value that can be bound to a parameter of Rowhouse's own SQL. */
export type SqlValue = string | number | bigint | boolean | Uint8Array | null;

/**
 * Runs SQL that Rowhouse itself has written, as opposed to Prisma's SQL or an app's raw queries.
 *
 * Parameters are `$1`, `$2`… on every engine, and may repeat. Table names are written without a schema. Integers come
 * back as numbers (as bigints past 2^53) and text as strings; JSON comes back as text.
 */
export interface Sql {
  /** The engine that the statements run on, for code that has to choose a dialect. */
  readonly provider: Provider;
  /** Runs a statement and returns its rows. It may be a write with a `RETURNING` clause. */
  rows<Result = Row>(sql: string, values?: readonly SqlValue[]): Promise<Result[]>;
  /** Runs a statement that writes, and returns how many rows it changed. */
  execute(sql: string, values?: readonly SqlValue[]): Promise<number>;
  /**
   * Runs `work` in a unit of work, which commits if `work` resolves and rolls back if it rejects. Inside another unit
   * it is a savepoint: it can fail alone, and its writes are committed only when the outermost unit commits.
   */
  unit<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** A statement that has run, as it is reported for tracing. */
export interface ExecutedStatement {
  readonly sql: string;
  readonly values: readonly unknown[];
  readonly milliseconds: number;
}

/** One row that a write has changed. Subscriptions are fed from these. */
export interface RowChange {
  readonly model: Model;
  readonly kind: 'CREATED' | 'UPDATED' | 'DELETED';
  /** The whole row as the change left it, or as it was when deleted, with values of the types that Prisma returns. */
  readonly row: Row;
}

/** The clauses of an `UPDATE` or a `DELETE` of one model's rows. They refer to the table by the alias `t`. */
export interface WriteStatement {
  readonly model: Model;
  /** The text after `SET`. Without it the statement is a `DELETE`. */
  readonly set?: string;
  /** The text after `WHERE`. */
  readonly where: string;
  readonly values: readonly SqlValue[];
}

/**
 * One request's use of one tenant's database. It opens nothing until its first statement, and must be closed.
 *
 * Every call on it, `db` included, joins the unit of work that the calling code is inside. Outside any unit, a write
 * gets a unit of its own, and a read takes a connection for that one statement.
 */
export interface Session extends Sql {
  /** The tenant's Prisma client, which the app's code knows as `context.db`. */
  readonly db: object;
  /** A counter that grows with each write and each rollback, so that a cache of rows can tell that it is stale. */
  readonly writes: number;
  /** Called after each statement, on the connections that the session takes once this is set. */
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  /**
   * Runs a read that returns one text value, such as the JSON that answers a generated query. Each connection keeps a
   * bounded number of these statements prepared.
   */
  readText(sql: string, values: readonly SqlValue[]): Promise<string | null>;
  /**
   * Calls `action` after the outermost unit of work has committed, or at once if no unit is open. It is never called if
   * the unit that the calling code is in fails, or a unit around that one does.
   */
  afterCommit(action: () => void): void;
  /** Takes a lock until the current unit of work ends. This tenant's other units wait if they lock the same name. */
  lock(name: string): Promise<void>;
  /**
   * Creates rows with the schema's defaults, and returns their `fields`. Values have the types that Prisma takes, but
   * are stored exactly where Prisma would round them, as it does a time with microseconds.
   */
  insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]>;
  /**
   * Runs an `UPDATE` or a `DELETE`. Unlike `execute`, it reports the changed rows to `captureChanges`. It returns how
   * many rows matched and, if `fields` are named, at least those fields of each row.
   */
  write(write: WriteStatement, fields: readonly Field[]): Promise<{ count: number; rows: Row[] }>;
  /**
   * After each commit, calls `report` with the rows that `db`, `insert` and `write` have changed in the models for
   * which `watched` is true. Raw SQL and the database's own cascades are not seen.
   */
  captureChanges(watched: (model: Model) => boolean, report: (changes: RowChange[]) => void): void;
  /** Rolls back the unit of work that is still open, if any, and releases the tenant's client. Any later use throws. */
  close(): Promise<void>;
}
