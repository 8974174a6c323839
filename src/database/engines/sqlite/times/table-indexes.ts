import type { Database } from 'better-sqlite3';

export interface TableIndexes {
  /** Each index's columns. An expression has no name. */
  readonly indexes: readonly (readonly (string | null)[])[];
  readonly nullable: ReadonlySet<string>;
}

/** Nothing for a view, or for any other table whose rowid is absent or hidden by a column. Partial indexes are left out. */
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
