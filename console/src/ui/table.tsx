import type { ReactNode } from 'react';

export interface Column<Row> {
  readonly title: string;
  /** `main` takes the spare width and wraps. `actions` shows no title. */
  readonly kind?: 'main' | 'number' | 'actions';
  readonly cell: (row: Row) => ReactNode;
}

interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  rowKey: (row: Row) => string;
  columns: readonly Column<Row>[];
  /** Shown in place of a table with no rows. */
  empty: ReactNode;
  /** The rows are out of date, and their replacements are loading. */
  stale?: boolean;
}

/** In a narrow space, the stylesheet turns each row into a card, and labels each cell with its `data-title`. */
export function Table<Row>({ label, rows, rowKey, columns, empty, stale }: TableProps<Row>) {
  if (rows.length === 0) return empty;
  return (
    <div className="table">
      <table aria-label={label} aria-busy={stale}>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th key={title} scope="col" className={kind}>
                <span className={kind === 'actions' ? 'unseen' : undefined}>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={rowKey(row)}>
              {columns.map(({ title, kind, cell }) => (
                <td key={title} className={kind} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
