// Converts the parameters and rows of Rowhouse's own SQL. Prisma's statements have `../prisma/prisma-values.ts`.

import type { Row } from '../../../../project/untyped-client.js';
import type { SqlValue } from '../../../session.js';

/**
 * Passes integers and booleans as bigints. better-sqlite3 binds every number as a double, which a text column would
 * store as `1.0`.
 */
export function toSqliteParameter(value: SqlValue): unknown {
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value as number | boolean) : value;
}

/** Gives a row's cells their column names. Integers arrive as bigints, and become numbers where that loses nothing. */
export function toNamedRow(names: readonly string[], cells: readonly unknown[]): Row {
  const row: Row = {};
  names.forEach((name, index) => {
    const cell = cells[index];
    row[name] = typeof cell === 'bigint' && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
  });
  return row;
}
