// How a database's tables and rows are described while they are copied, in a form that no engine owns. Backups store
// layouts and cells as JSON, so a change to those types is a change to the backup format.

import type { Provider } from '../../project/model.js';
import { quote } from '../sql/dialect.js';

/**
 * A value exactly as its engine stores it, in a form that JSON can hold. On PostgreSQL it is the server's own text
 * output. On SQLite it is text or a number, or an object where JSON would lose something: a very large `integer`, a
 * `real` that is whole or infinite, or, in base64, a `blob` or `text` that is not valid UTF-8.
 */
export type Cell =
  null | string | number | { integer: string } | { real: string } | { blob: string } | { text: string };

/** What a column's values mean, which decides how they are spelled on another engine. */
export const COLUMN_KINDS = [
  'text',
  'integer',
  'float',
  'decimal',
  'boolean',
  'datetime',
  'time',
  'json',
  'bytes',
] as const;

export type ColumnKind = (typeof COLUMN_KINDS)[number];

export interface ColumnLayout {
  readonly name: string;
  /** The type as its engine names it, such as `varchar(20)`. */
  readonly type: string;
  readonly kind: ColumnKind;
  /** Set for a column that means nothing on another engine, such as SQLite's rowid. */
  readonly local?: boolean | undefined;
}

export interface TableName {
  /** Absent for the tenant's own schema, whatever that is called. */
  readonly schema?: string | undefined;
  readonly name: string;
}

export interface TableLayout extends TableName {
  /** The columns whose values are copied. */
  readonly columns: readonly ColumnLayout[];
  /** The names of the columns that the engine computes, which are not copied. */
  readonly generated: readonly string[];
  readonly primaryKey: readonly string[];
  /**
   * Statements that create the table on the same engine, if no migration does. Some run before its rows load, some
   * after.
   */
  readonly definition: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** Set for a table that means nothing on another engine, such as SQLite's full-text index. It is not copied there. */
  readonly local?: boolean | undefined;
}

/** The state of a counter that hands out ids. Its numbers are text, since they can have 64 bits. */
export interface SequenceLayout extends TableName {
  /** The column that it numbers, if any. */
  readonly owner?: { readonly table: string; readonly column: string } | undefined;
  readonly last: string;
  /** Whether `last` has been handed out already. */
  readonly used: boolean;
  readonly increment: string;
}

/** Everything about a database but its rows. */
export interface DatabaseLayout {
  readonly provider: Provider;
  /** The names of the migrations that it has finished. */
  readonly migrations: readonly string[];
  readonly tables: readonly TableLayout[];
  readonly sequences: readonly SequenceLayout[];
}

/**
 * Reads and writes whole tables of one database. Each engine implements it, for backups, restores, clones and moves.
 */
export interface BulkTables {
  readonly provider: Provider;
  /** Runs `work` on one consistent view of the database, without blocking its writers. */
  snapshot<Result>(work: (layout: DatabaseLayout) => Promise<Result>): Promise<Result>;
  /** Yields a table's rows in batches of about `BATCH_BYTES`. Call it inside `snapshot` or `replace`. */
  read(table: TableLayout, columns: readonly ColumnLayout[]): AsyncIterable<Cell[][]>;
  /**
   * Replaces the database's rows, in one transaction. It empties the tables that `source` has, and creates those that
   * are missing. It runs `work`, with foreign keys and triggers off, giving it this database's layout and the tables
   * that were `made`. Last, it sets the sequences to continue from where the source's stood.
   */
  replace<Result>(
    source: DatabaseLayout,
    work: (target: DatabaseLayout, made: readonly TableLayout[]) => Promise<Result>,
  ): Promise<Result>;
  /** Adds rows to a table. Call it inside `replace`. */
  insert(table: TableLayout, columns: readonly ColumnLayout[], rows: readonly Cell[][]): Promise<void>;
}

const BOOKKEEPING = /^(_prisma_migrations|_rowhouse_marker|_rowhouse_fence.*)$/;

/**
 * Whether a table describes one particular database: its migrations, its owner or its fence. Such a table is not
 * copied.
 */
export function isBookkeeping(table: string): boolean {
  return BOOKKEEPING.test(table);
}

/** Selects `DatabaseLayout.migrations`, on any engine. */
export const FINISHED_MIGRATIONS = `SELECT DISTINCT migration_name AS name FROM _prisma_migrations
  WHERE finished_at IS NOT NULL AND rolled_back_at IS NULL ORDER BY 1`;

/** A table's name for SQL. */
export function quoteTableName({ schema, name }: TableName): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

/** A table's name for a message. */
export function tableLabel({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/**
 * Finds the table or sequence with the same schema and name as `wanted`. SQLite has no schemas, so between different
 * engines the name alone is enough, as long as only one schema has it.
 */
export function counterpartOf<Named extends TableName>(
  wanted: TableName,
  among: readonly Named[],
  sameEngine: boolean,
): Named | undefined {
  const namesakes = among.filter(({ name }) => name === wanted.name);
  const exact = namesakes.find(({ schema }) => schema === wanted.schema);
  return exact ?? (sameEngine || namesakes.length > 1 ? undefined : namesakes[0]);
}

/** The size at which a batch of rows is passed on. It bounds memory, and how long the event loop is held. */
export const BATCH_BYTES = 128 * 1024;
