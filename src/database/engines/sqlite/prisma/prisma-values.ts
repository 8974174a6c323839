// Converts the parameters and results of Prisma's statements as @prisma/adapter-better-sqlite3 does, so that either can
// use a file that the other wrote. That package cannot be reused, because it exports only a whole adapter with its own
// single connection. `test/database/sqlite-engine.test.ts` compares the two.

import { ColumnTypeEnum, type ArgType, type ColumnType, type SqlResultSet } from '@prisma/driver-adapter-utils';
import type { ColumnDefinition } from 'better-sqlite3';
import { isDate } from '../../../sql/exact-date.js';
import { exactDecimal, nearestDecimal } from '../dialect/decimals.js';
import { prismaTime } from '../times/time-functions.js';

/** Prisma's type for a column, by the type in its CREATE TABLE. */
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

/**
 * Turns one of Prisma's arguments into a value that better-sqlite3 can bind. `stored` says that the statement writes: a
 * decimal that SQLite would round is then refused, while for a comparison the nearest value will do.
 */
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

/** Makes the result that Prisma expects of a driver adapter. It converts `rows` in place. */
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

/**
 * The type of a column that declares none that is known, such as an expression, from its first value that is not null.
 */
function typeOfValue(value: unknown): ColumnType {
  if (value === undefined) return ColumnTypeEnum.Int32;
  if (typeof value === 'string') return ColumnTypeEnum.Text;
  if (typeof value === 'bigint') return ColumnTypeEnum.Int64;
  return typeof value === 'number' ? ColumnTypeEnum.UnknownNumber : ColumnTypeEnum.Bytes;
}

function toValue(value: unknown, type: ColumnType | undefined): unknown {
  // Prisma matches related rows and finds distinct ones by comparing text, so it must see each instant in one form.
  if (typeof value === 'string') return type === ColumnTypeEnum.DateTime ? prismaTime(value) : value;
  if (typeof value !== 'number' && typeof value !== 'bigint') return value;
  if (type === ColumnTypeEnum.DateTime) return prismaTime(Number(value));
  // SQLite stores a JSON document that is just a number as a number (numeric affinity), but Prisma expects text.
  if (type === ColumnTypeEnum.Json) return value.toString();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value.toString();
  return type === ColumnTypeEnum.Int32 || type === ColumnTypeEnum.Int64 ? Math.trunc(value) : value;
}

function timeText(date: Date): string {
  return date.toISOString().replace('Z', '+00:00');
}
