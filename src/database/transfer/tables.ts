import { quote } from '../sql/dialect.js';
import type { Provider } from '../../project/model.js';

/**
 * A value exactly as its engine stores it, in a form that JSON can hold. PostgreSQL's are its own text output. SQLite's
 * are text and numbers, or an object where JSON would lose something: `blob` and `text` (not valid UTF-8) are base64.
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
  /** In its engine's words. */
  readonly type: string;
  readonly kind: ColumnKind;
  /** It means nothing on another engine. */
  readonly local?: boolean | undefined;
}

export interface TableName {
  /** Absent for the tenant's own schema, whatever that is called. */
  readonly schema?: string | undefined;
  readonly name: string;
}

export interface TableLayout extends TableName {
  /** Those that hold data. */
  readonly columns: readonly ColumnLayout[];
  /** Those that the engine computes. */
  readonly generated: readonly string[];
  readonly primaryKey: readonly string[];
  /** Statements that make it on the same engine, for when no migration does: before its rows, and after them. */
  readonly definition: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** It means nothing on another engine. */
  readonly local?: boolean | undefined;
}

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

/** Whole tables of one database, read and written in bulk. */
export interface BulkTables {
  readonly provider: Provider;
  /** Runs `work` on one consistent view of the database, without blocking its writers. */
  snapshot<Result>(work: (layout: DatabaseLayout) => Promise<Result>): Promise<Result>;
  /** Yields batches of a bounded size. */
  read(table: TableLayout, columns: readonly ColumnLayout[]): AsyncIterable<Cell[][]>;
  /**
   * Empties the tables that `source` has and makes those that are missing, then runs `work` with foreign keys and
   * triggers out of the way, then continues the sequences from where `source` stood. All of it is one transaction.
   */
  replace<Result>(
    source: DatabaseLayout,
    work: (target: DatabaseLayout, made: readonly TableLayout[]) => Promise<Result>,
  ): Promise<Result>;
  insert(table: TableLayout, columns: readonly ColumnLayout[], rows: readonly Cell[][]): Promise<void>;
}

/** These describe one particular database, so each copy has its own. */
const BOOKKEEPING = /^(_prisma_migrations|_rowhouse_marker|_rowhouse_fence.*)$/;

export function isBookkeeping(table: string): boolean {
  return BOOKKEEPING.test(table);
}

export const FINISHED_MIGRATIONS = `SELECT DISTINCT migration_name AS name FROM _prisma_migrations
  WHERE finished_at IS NOT NULL AND rolled_back_at IS NULL ORDER BY 1`;

export function quoteTableName({ schema, name }: TableName): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

export function tableLabel({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** The namesake of `wanted`. SQLite has no schemas, so between engines a name that only one schema has is enough. */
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
