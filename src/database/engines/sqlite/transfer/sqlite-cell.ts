import type { Cell } from '../../../transfer/tables.js';

/**
 * A value as better-sqlite3 reads and binds it with safe integers on: an INTEGER is a bigint, and a REAL is a number.
 */
export type SqliteValue = null | string | number | bigint | Buffer;

/**
 * Turns a value into a form that JSON can hold. A plain whole number stands for an INTEGER, so a REAL that is whole or
 * infinite is wrapped, as is an INTEGER that a double would round.
 */
export function sqliteToCell(value: SqliteValue): Cell {
  if (value === null || typeof value === 'string') return value;
  if (typeof value === 'bigint')
    return Number.isSafeInteger(Number(value)) ? Number(value) : { integer: String(value) };
  if (typeof value === 'number')
    return Number.isFinite(value) && !Number.isInteger(value) ? value : { real: String(value) };
  return { blob: value.toString('base64') };
}

/**
 * The reverse of `sqliteToCell`. Text that is not valid UTF-8 comes back as bytes, which the INSERT must cast to TEXT.
 */
export function cellToSqlite(cell: Cell): SqliteValue {
  if (cell === null || typeof cell === 'string') return cell;
  if (typeof cell === 'number') return Number.isInteger(cell) ? BigInt(cell) : cell;
  if ('integer' in cell) return BigInt(cell.integer);
  if ('real' in cell) return Number(cell.real);
  return Buffer.from('blob' in cell ? cell.blob : cell.text, 'base64');
}
