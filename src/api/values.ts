// A value has two forms: Prisma's (Date, Decimal, bigint, bytes), which an app's code sees, and the JSON that the
// API sends, which read plans and their results hold.
import { Decimal } from '@prisma/client-runtime-utils';
import type { Wire } from '../database/dialect/dialect.js';
import type { Field, FieldType } from '../project/model.js';
import type { Row } from '../project/untyped-client.js';

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/i;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

function dateOf(value: unknown): Date | undefined {
  if (value instanceof Date || Object.prototype.toString.call(value) === '[object Date]') return value as Date;
  const day = typeof value === 'string' ? ISO_DATE.exec(value)?.[1] : undefined;
  // Date rolls 30 February over into March.
  return day && new Date(day).getUTCDate() === Number(day.slice(8)) ? new Date(value as string) : undefined;
}

/** Each returns `undefined` for a value that is not of its type. */
const TO_WIRE: Record<FieldType, (value: unknown) => Wire | undefined> = {
  String: (value) => (typeof value === 'string' ? value : undefined),
  Enum: (value) => (typeof value === 'string' ? value : undefined),
  Boolean: (value) => (typeof value === 'boolean' ? value : undefined),
  Int: (value) => (Number.isInteger(value) ? (value as number) : undefined),
  Float: (value) => (typeof value === 'number' ? value : undefined),
  Json: (value) => value as Wire,
  BigInt(value) {
    const whole = typeof value === 'bigint' || Number.isSafeInteger(value);
    const digits = typeof value === 'string' && /^-?\d{1,1000}$/.test(value);
    return whole || digits ? BigInt(value as string).toString() : undefined;
  },
  Decimal(value) {
    if (Decimal.isDecimal(value)) return value.toFixed();
    const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
    return typeof text === 'string' && DECIMAL.test(text) ? new Decimal(text).toFixed() : undefined;
  },
  DateTime(value) {
    const date = dateOf(value);
    return date && !Number.isNaN(date.getTime()) ? date.toISOString() : undefined;
  },
  Bytes(value) {
    if (ArrayBuffer.isView(value))
      return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    const valid = typeof value === 'string' && BASE64.test(value) && value.replace(/=+$/, '').length % 4 !== 1;
    return valid ? Buffer.from(value, 'base64').toString('base64') : undefined;
  },
};

/** One value of a type as the API sends it, from either form; `undefined` if it is not of that type. */
export function toWire(type: FieldType, value: unknown): Wire | undefined {
  return TO_WIRE[type](value);
}

/** A field of a Prisma row, as the API sends it. */
export function wireValue(field: Field, value: unknown): Wire {
  if (value === null || value === undefined) return null;
  if (field.list) return (value as unknown[]).map((item) => toWire(field.type, item) ?? null);
  return toWire(field.type, value) ?? null;
}

/** Some fields of a Prisma row, as the API sends them. `JSON.stringify` of it tells rows apart. */
export function tupleOf(fields: readonly Field[], row: Row): Wire[] {
  return fields.map((field) => wireValue(field, row[field.name]));
}
