import type { Database } from 'better-sqlite3';

/** What is needed of a table's definition to choose a search by time. */
export interface TableIndexes {
  /** The names of each index's columns, in order. An expression in an index has the name null. */
  readonly indexes: readonly (readonly (string | null)[])[];
  /** The columns that can hold null. */
  readonly nullable: ReadonlySet<string>;
}

/**
 * Asks SQLite for a table's indexes, leaving out partial ones. Searches pick rows by `_rowid_`, so this returns
 * undefined for a view, a virtual table, a table WITHOUT ROWID, and a table that has a column of that name.
 */
export function readTableIndexes(database: Database, name: string): TableIndexes | undefined {
  const ask = <Value>(sql: string, value: string) => database.prepare<[string], Value>(sql).pluck().all(value);
  if (ask(`SELECT 1 FROM pragma_table_list(?) WHERE type = 'table' AND NOT wr`, name).length === 0) return undefined;
  if (ask(`SELECT 1 FROM pragma_table_xinfo(?) WHERE lower(name) = '_rowid_'`, name).length > 0) return undefined;
  const indexes = ask<string>('SELECT name FROM pragma_index_list(?) WHERE NOT partial', name).map((index) =>
    ask<string | null>('SELECT name FROM pragma_index_info(?) ORDER BY seqno', index),
  );
  return {
    // An INTEGER PRIMARY KEY is the rowid, and is not listed among the indexes.
    indexes: [...indexes, ask<string>('SELECT name FROM pragma_table_xinfo(?) WHERE pk ORDER BY pk', name)],
    nullable: new Set(ask<string>('SELECT name FROM pragma_table_xinfo(?) WHERE NOT "notnull"', name)),
  };
}
