import { TableCopy } from './table-copy.js';
import {
  counterpartOf,
  tableLabel,
  type Cell,
  type DatabaseLayout,
  type TableLayout,
  type BulkTables,
} from './tables.js';

/** Some rows of one table, with a cell for each of its `columns`. */
export interface RowBatch {
  /** The very object that is in the source layout's `tables`, since it is looked up by identity. */
  readonly table: TableLayout;
  readonly rows: readonly Cell[][];
}

export interface LoadHooks {
  /** Called after each batch, with how many rows that step has handled so far. */
  readonly onProgress: (step: 'load' | 'verify', rows: number) => void;
  /** Called last, while the load's transaction still holds its locks. If it throws, the load is rolled back. */
  readonly beforeCommit?: (() => Promise<void>) | undefined;
}

/**
 * Replaces the rows of `tables` with those of another database, of either engine, and compares every table's row count
 * and digest before it commits. Returns a warning for each thing that is not as it was in the source.
 */
export async function loadTables(
  tables: BulkTables,
  source: DatabaseLayout,
  batches: AsyncIterable<RowBatch>,
  { onProgress, beforeCommit }: LoadHooks,
): Promise<string[]> {
  const sameEngine = source.provider === tables.provider;
  return tables.replace(source, async (target, made) => {
    const copies = new Map<TableLayout, TableCopy>();
    for (const table of source.tables) {
      if (table.local && !sameEngine) continue;
      const counterpart = counterpartOf(table, target.tables, sameEngine);
      if (!counterpart) throw new Error(`the table ${tableLabel(table)} has no counterpart`);
      copies.set(table, new TableCopy({ provider: source.provider, table }, tables, counterpart));
    }

    let count = 0;
    onProgress('load', count);
    for await (const { table, rows } of batches) {
      await copies.get(table)?.insert(rows);
      onProgress('load', (count += rows.length));
    }
    onProgress('verify', (count = 0));
    for (const copy of copies.values()) await copy.verify((rows) => onProgress('verify', (count += rows)));
    await beforeCommit?.();

    const kept = sameEngine ? 'without its triggers' : 'with only its columns and primary key';
    const warnings = made.map((table) => `No migration makes the table ${tableLabel(table)}, so it was made ${kept}.`);
    return sameEngine ? warnings : [...warnings, ...leftBehind(source)];
  });
}

/** Warnings about what cannot be copied to another engine. */
function leftBehind({ tables, sequences }: DatabaseLayout): string[] {
  return [
    ...tables
      .filter(({ local, columns }) => local && columns.length === 0)
      .map((table) => `virtual table ${tableLabel(table)}`),
    ...sequences.filter(({ owner }) => !owner).map((sequence) => `sequence ${tableLabel(sequence)}`),
  ].map((thing) => `The ${thing} exists only on the source's engine, so it was left behind.`);
}
