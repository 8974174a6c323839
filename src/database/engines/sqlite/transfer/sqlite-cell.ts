import type { Cell } from '../../../transfer/tables.js';

/** As better-sqlite3 reads and binds values with safe integers on: an INTEGER is a bigint, and a REAL a number. */
export type SqliteValue = null | string | number | bigint | Buffer;

export function sqliteToCell(value: SqliteValue): Cell {
  if (value === null || typeof value === 'string') return value;
  if (typeof value === 'bigint')
    return Number.isSafeInteger(Number(value)) ? Number(value) : { integer: String(value) };
  if (typeof value === 'number')
    return Number.isFinite(value) && !Number.isInteger(value) ? value : { real: String(value) };
  return { blob: value.toString('base64') };
}

export function cellToSqlite(cell: Cell): SqliteValue {
  if (cell === null || typeof cell === 'string') return cell;
  if (typeof cell === 'number') return Number.isInteger(cell) ? BigInt(cell) : cell;
  if ('integer' in cell) return BigInt(cell.integer);
  if ('real' in cell) return Number(cell.real);
  return Buffer.from('blob' in cell ? cell.blob : cell.text, 'base64');
}
