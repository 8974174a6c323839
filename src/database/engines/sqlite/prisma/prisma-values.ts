// Values as @prisma/adapter-better-sqlite3 converts them, so that either can use a file that the other wrote. That
// package exports only a whole adapter, with its one connection; a test compares the two.

import { ColumnTypeEnum, type ArgType, type ColumnType, type SqlResultSet } from '@prisma/driver-adapter-utils';
import type { ColumnDefinition } from 'better-sqlite3';
import { isDate } from '../../../sql/exact-date.js';
import { exactDecimal, nearestDecimal } from '../dialect/decimals.js';
import { prismaTime } from '../times/time-functions.js';

const DECLARED_TYPES: [RegExp, ColumnType][] = [
  [/^(TEXT|CLOB|(VARYING |NATIVE )?CHARACTER|N?VARCHAR|NCHAR)$/i, ColumnTypeEnum.Text],
  [/^((TINY|SMALL|MEDIUM)?INT|INTEGER|SERIAL|INT2)$/i, ColumnTypeEnum.Int32],
  [/^(DATETIME|TIMESTAMP)$/i, ColumnTypeEnum.DateTime],
  [/^DECIMAL$/i, ColumnTypeEnum.Numeric],
  [/^BOOLEAN$/i, ColumnTypeEnum.Boolean],
  [/^(DOUBLE( PRECISION)?|NUMERIC|REAL)$/i, ColumnTypeEnum.Double],
  [/^(BIGINT|UNSIGNED BIG INT|INT8)$/i, ColumnTypeEnum.Int64],
  [/^JSONB$/i, ColumnTypeEnum.Json],
  [/^BLOB$/i, ColumnTypeEnum.Bytes],
  [/^FLOAT$/i, ColumnTypeEnum.Float],
  [/^TIME$/i, ColumnTypeEnum.Time],
  [/^DATE$/i, ColumnTypeEnum.Date],
];

/** A decimal that is to be `stored` must survive it. One that is only compared need not. */
export function toSqliteArgument(value: unknown, type: ArgType | undefined, stored: boolean): unknown {
  if (typeof value === 'boolean') return value ? 1 : 0;
  if (typeof value !== 'string') return isDate(value) ? timeText(value) : value;
  switch (type?.scalarType) {
    case 'int':
      return Number.parseInt(value);
    case 'float':
      return Number.parseFloat(value);
    case 'decimal':
      return stored ? exactDecimal(value) : nearestDecimal(value);
    case 'bigint':
      return BigInt(value);
    case 'datetime':
      return timeText(new Date(value));
    case 'bytes':
      return Buffer.from(value, 'base64');
    default:
      return value;
  }
}

/** Converts `rows` in place. */
export function toPrismaResultSet(columns: readonly ColumnDefinition[], rows: unknown[][]): SqlResultSet {
  const columnTypes = columns.map(
    ({ type }, index) =>
      DECLARED_TYPES.find(([pattern]) => pattern.test(type ?? ''))?.[1] ??
      typeOfValue(rows.find((row) => row[index] !== null)?.[index]),
  );
  for (const row of rows) {
    for (let index = 0; index < row.length; index++) row[index] = toValue(row[index], columnTypes[index]);
  }
  return { columnNames: columns.map(({ name }) => name), columnTypes, rows };
}

function typeOfValue(value: unknown): ColumnType {
  if (value === undefined) return ColumnTypeEnum.Int32;
  if (typeof value === 'string') return ColumnTypeEnum.Text;
  if (typeof value === 'bigint') return ColumnTypeEnum.Int64;
  return typeof value === 'number' ? ColumnTypeEnum.UnknownNumber : ColumnTypeEnum.Bytes;
}

function toValue(value: unknown, type: ColumnType | undefined): unknown {
  // Prisma matches related and distinct rows by their text, so each instant must have one form.
  if (typeof value === 'string') return type === ColumnTypeEnum.DateTime ? prismaTime(value) : value;
  if (typeof value !== 'number' && typeof value !== 'bigint') return value;
  if (type === ColumnTypeEnum.DateTime) return prismaTime(Number(value));
  // A JSON column has numeric affinity, so a bare number in it is stored as one.
  if (type === ColumnTypeEnum.Json) return value.toString();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value.toString();
  return type === ColumnTypeEnum.Int32 || type === ColumnTypeEnum.Int64 ? Math.trunc(value) : value;
}

function timeText(date: Date): string {
  return date.toISOString().replace('Z', '+00:00');
}
