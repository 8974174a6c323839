// A value has two forms: Prisma's (Date, Decimal, bigint, bytes), which an app's code sees, and `ApiValue`, which filters,
// cursors and statements hold. Going from one to the other and back loses nothing, so a key still names its row.
import { Decimal } from '@prisma/client-runtime-utils';
import type { Field, FieldType } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { isStored, type StoredValue, type ApiValue } from './dialect.js';
import { dateFromApiValue, timeToApiValue } from './exact-date.js';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Each returns `undefined` for a value that is not of its type. */
const TO_WIRE: Record<FieldType, (value: unknown) => ApiValue | undefined> = {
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

const FROM_WIRE: Partial<Record<FieldType, (value: string) => unknown>> = {
  BigInt: (value) => BigInt(value),
  Float: Number,
  Decimal: (value) => new Decimal(value),
  Bytes: (value) => new Uint8Array(Buffer.from(value, 'base64')),
};

/** What is not of its column's type, as SQLite allows, stays text. GraphQL refuses to show that. */
function fromStored(type: FieldType, [stored]: StoredValue): unknown {
  const text = String(stored);
  if ((type === 'Float' || type === 'Decimal') && /^(NaN|-?Infinity)$/.test(text)) return FROM_WIRE[type]?.(text);
  return type === 'Boolean' && /^(true|false)$/.test(text) ? text === 'true' : text;
}

/** One value of a type, from either form; `undefined` if it is not of that type. */
export function toApiValue(type: FieldType, value: unknown): ApiValue | undefined {
  return TO_WIRE[type](value);
}

/** One value in Prisma's form. For a list field, that is one of its items. */
export function fromApiValue({ type, inKey }: Pick<Field, 'type' | 'inKey'>, value: ApiValue): unknown {
  if (value === null || type === 'Json') return value;
  if (type === 'DateTime') return dateFromApiValue(value as string | StoredValue, inKey);
  return isStored(value) ? fromStored(type, value) : (FROM_WIRE[type]?.(value as string) ?? value);
}

export function prismaValue(field: Field, value: ApiValue): unknown {
  return field.list ? (value as ApiValue[]).map((item) => fromApiValue(field, item)) : fromApiValue(field, value);
}

/** The reverse of `prismaValue`. */
export function apiValue(field: Field, value: unknown): ApiValue {
  const convert = (item: unknown): ApiValue =>
    item === null || item === undefined
      ? null
      : (toApiValue(field.type, item) ?? [(item as { toString(): string }).toString()]);
  return field.list && Array.isArray(value) ? value.map(convert) : convert(value);
}

/** Some fields of a row in Prisma's form, as `ApiValue`. */
export function tupleOf(fields: readonly Field[], row: Row): ApiValue[] {
  return fields.map((field) => apiValue(field, row[field.name]));
}

export const tuplesOf = (fields: readonly Field[], rows: readonly Row[]): ApiValue[][] =>
  rows.map((row) => tupleOf(fields, row));

/** Whether a row has a value, and not null, for each of the fields. Only then do a key's fields name it. */
export const hasValuesFor = (fields: readonly Field[], row: Row): boolean =>
  fields.every(({ name }) => (row[name] ?? null) !== null);
