import type { Field, Model, Provider } from '../project/model.js';
import type { Row } from '../project/untyped-client.js';

/** Which database to use, and whose marker it must carry. */
export interface Placement {
  readonly id: string;
  readonly databaseUrl: string;
}

export type SqlValue = string | number | bigint | boolean | Uint8Array | null;

/**
 * Rowhouse's own SQL. Parameters are `$1`, `$2`… on every engine, and may repeat. Table names are unqualified.
 * Integers come back as numbers (as bigints past 2^53) and text as strings; JSON comes back as text.
 */
export interface Sql {
  readonly provider: Provider;
  /** A statement that returns rows. */
  rows<Result = Row>(sql: string, values?: readonly SqlValue[]): Promise<Result[]>;
  /** A statement that writes. Returns how many rows it changed. */
  execute(sql: string, values?: readonly SqlValue[]): Promise<number>;
  /** Runs `work` in a unit of work. Inside another, it is a nested unit that can fail alone. */
  unit<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** A statement that ran, for tracing. */
export interface ExecutedStatement {
  readonly sql: string;
  readonly values: readonly unknown[];
  readonly milliseconds: number;
}

export interface RowChange {
  readonly model: Model;
  readonly kind: 'CREATED' | 'UPDATED' | 'DELETED';
  /** The whole row as the change left it, or as it was when deleted, in Prisma's values. */
  readonly row: Row;
}

/** The clauses of an UPDATE of one model's rows, or with no `set`, of a DELETE. The table's alias is `t`. */
export interface WriteStatement {
  readonly model: Model;
  readonly set?: string;
  readonly where: string;
  readonly values: readonly SqlValue[];
}

/**
 * One request's use of one tenant's database. It opens nothing until its first statement. Everything on it, `db`
 * included, joins the unit of work that the calling code is inside; a write outside any gets its own.
 */
export interface Session extends Sql {
  /** The tenant's Prisma client. */
  readonly db: object;
  /** Grows with each write and each rollback, so that a cache of rows can tell that it is stale. */
  readonly writes: number;
  /** Told of each statement. */
  onStatement: ((statement: ExecutedStatement) => void) | undefined;
  /** A read that returns one text value. Each connection keeps it prepared, within a bound. */
  readText(sql: string, values: readonly SqlValue[]): Promise<string | null>;
  /** Calls `action` after the outermost unit commits, or now if none is open. A unit that fails drops its own. */
  afterCommit(action: () => void): void;
  /** Makes other units that lock the same name in this tenant wait until this unit ends. */
  lock(name: string): Promise<void>;
  /** Creates rows with the schema's defaults, and returns their `fields`. Values are Prisma's, and times are exact. */
  insert(model: Model, rows: readonly Row[], fields: readonly Field[]): Promise<Row[]>;
  /** Runs a write that subscribers are to hear of. If `fields` are named, it returns those of each row that it met. */
  write(write: WriteStatement, fields: readonly Field[]): Promise<{ count: number; rows: Row[] }>;
  /** Reports the rows of `watched` models that this session's units change, after each commit. */
  captureChanges(watched: (model: Model) => boolean, report: (changes: RowChange[]) => void): void;
  /** Rolls back what is still open and gives the client back. Any later use throws. */
  close(): Promise<void>;
}
