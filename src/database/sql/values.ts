// Converts values between their two forms. An app's code sees Prisma's: Date, Decimal, bigint and bytes. Filters,
// cursors and statements hold an `ApiValue`, which is plain JSON. A round trip loses nothing, so a key still finds its
// row.

import { Decimal } from '@prisma/client-runtime-utils';
import type { Field, FieldType } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { isStored, type StoredValue, type ApiValue } from './dialect.js';
import { dateFromApiValue, timeToApiValue } from './exact-date.js';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Each returns `undefined` for a value that is not of its type. */
const TO_API_VALUE: Record<FieldType, (value: unknown) => ApiValue | undefined> = {
  String: (value) => (typeof value === 'string' ? value : undefined),
  Enum: (value) => (typeof value === 'string' ? value : undefined),
  Boolean: (value) => (typeof value === 'boolean' ? value : undefined),
  Int: (value) => (Number.isInteger(value) ? (value as number) : undefined),
  Float: (value) => (typeof value !== 'number' ? undefined : Number.isFinite(value) ? value : [String(value)]),
  Json: (value) => value as ApiValue,
  BigInt(value) {
    const whole = typeof value === 'bigint' || Number.isSafeInteger(value);
    const digits = typeof value === 'string' && /^-?\d{1,1000}$/.test(value);
    return whole || digits ? BigInt(value as string).toString() : undefined;
  },
  Decimal(value) {
    if (Decimal.isDecimal(value)) return value.isFinite() ? value.toFixed() : [value.toString()];
    const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
    return typeof text === 'string' && DECIMAL.test(text) ? new Decimal(text).toFixed() : undefined;
  },
  DateTime: timeToApiValue,
  Bytes(value) {
    if (ArrayBuffer.isView(value))
      return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    const valid = typeof value === 'string' && BASE64.test(value) && value.replace(/=+$/, '').length % 4 !== 1;
    return valid ? Buffer.from(value, 'base64').toString('base64') : undefined;
  },
};

const FROM_API_VALUE: Partial<Record<FieldType, (value: string) => unknown>> = {
  BigInt: (value) => BigInt(value),
  Float: Number,
  Decimal: (value) => new Decimal(value),
  Bytes: (value) => new Uint8Array(Buffer.from(value, 'base64')),
};

/**
 * SQLite lets a column hold a value that is not of its type. Such a value stays text, which GraphQL then refuses to
 * show.
 */
function fromStored(type: FieldType, [stored]: StoredValue): unknown {
  const text = String(stored);
  if ((type === 'Float' || type === 'Decimal') && /^(NaN|-?Infinity)$/.test(text)) return FROM_API_VALUE[type]?.(text);
  return type === 'Boolean' && /^(true|false)$/.test(text) ? text === 'true' : text;
}

/** Converts one value, given in either form, to an `ApiValue`. Returns undefined if it is not of that type. */
export function toApiValue(type: FieldType, value: unknown): ApiValue | undefined {
  return TO_API_VALUE[type](value);
}

/** Converts one value to Prisma's form. For a list field, it takes one element. */
export function fromApiValue({ type, inKey }: Pick<Field, 'type' | 'inKey'>, value: ApiValue): unknown {
  if (value === null || type === 'Json') return value;
  if (type === 'DateTime') return dateFromApiValue(value as string | StoredValue, inKey);
  return isStored(value) ? fromStored(type, value) : (FROM_API_VALUE[type]?.(value as string) ?? value);
}

/** Converts a field's whole value, which may be a list, to Prisma's form. */
export function prismaValue(field: Field, value: ApiValue): unknown {
  return field.list ? (value as ApiValue[]).map((item) => fromApiValue(field, item)) : fromApiValue(field, value);
}

/** The reverse of `prismaValue`. A value that is not of the field's type becomes a `StoredValue`. */
export function apiValue(field: Field, value: unknown): ApiValue {
  const convert = (item: unknown): ApiValue =>
    item === null || item === undefined
      ? null
      : (toApiValue(field.type, item) ?? [(item as { toString(): string }).toString()]);
  return field.list && Array.isArray(value) ? value.map(convert) : convert(value);
}

/** The `ApiValue`s of some fields, usually those of a key, from a row in Prisma's form. */
export function tupleOf(fields: readonly Field[], row: Row): ApiValue[] {
  return fields.map((field) => apiValue(field, row[field.name]));
}

export const tuplesOf = (fields: readonly Field[], rows: readonly Row[]): ApiValue[][] =>
  rows.map((row) => tupleOf(fields, row));

/** Whether a row has a value other than null for each of the fields. A key identifies a row only then. */
export const hasValuesFor = (fields: readonly Field[], row: Row): boolean =>
  fields.every(({ name }) => (row[name] ?? null) !== null);
