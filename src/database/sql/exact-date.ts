// Converts times between `Date` and `ApiValue` with nothing lost.
//
// A Date holds whole milliseconds. A database also holds microseconds, zones and infinity, and SQLite has several ways
// to write one instant. If an app reads a row and passes its time back as a key, a plain Date might not find that row.
// So a Date that Rowhouse makes remembers the value that it came from, in a hidden property.

import type { Field } from '../../project/model.js';
import { isStored, type StoredValue } from './dialect.js';
import { instantOf, isoText, type Instant } from './stored-time.js';

const ORIGIN = Symbol('origin');

/** What a Date was made from. */
interface Origin {
  readonly apiValue: string | StoredValue;
  /** The Date's time when it was made. If the app has since changed the Date, the origin is ignored. */
  readonly time: number;
  /** Whether it was read from a field that is part of a key. */
  readonly inKey: boolean;
}

const ISO_DATE = /^((?:[+-]\d\d)?\d{4}-\d\d-(\d\d))(?:T\d\d:\d\d(?::\d\d(?:\.(\d+))?)?(?:Z|[+-]\d\d:\d\d))?$/i;

/** Also true for a Date from another realm, such as a `vm` context, for which `instanceof` fails. */
export const isDate = (value: unknown): value is Date =>
  value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';

function originOf(value: unknown): Origin | undefined {
  const origin = (value as { [ORIGIN]?: Origin } | null | undefined)?.[ORIGIN];
  return origin && Object.is(origin.time, (value as Date).getTime()) ? origin : undefined;
}

/**
 * Whether an `ApiValue` is a time in the years 0 to 9999 that a Date holds with nothing lost. Such a time is 24
 * characters long: `2030-01-31T09:30:00.000Z`.
 */
export const isPlainTime = (apiValue: unknown): apiValue is string =>
  typeof apiValue === 'string' && apiValue.length === 24;

export const instantOfApiValue = (apiValue: string | StoredValue): Instant =>
  instantOf(isStored(apiValue) ? apiValue[0] : apiValue);

/**
 * Whether a Date remembers its exact value, as those that Rowhouse reads from a key do. One that Prisma read does not,
 * and may have lost its microseconds.
 */
export const isExactDate = (value: unknown): boolean => originOf(value) !== undefined;

/** Makes a Date that remembers `apiValue`, if a plain Date would lose something or the time is part of a key. */
export function dateFromApiValue(apiValue: string | StoredValue, inKey: boolean): Date {
  const plain = isPlainTime(apiValue);
  const date = new Date(plain ? apiValue : instantOfApiValue(apiValue).milliseconds);
  if (plain && !inKey) return date;
  return Object.defineProperty(date, ORIGIN, { value: { apiValue, time: date.getTime(), inKey } satisfies Origin });
}

/** Converts a Date, or ISO 8601 text that is a date alone or has a zone. Returns undefined for anything else. */
export function timeToApiValue(value: unknown): string | StoredValue | undefined {
  if (isDate(value)) return originOf(value)?.apiValue ?? isoText({ milliseconds: value.getTime(), microseconds: 0 });
  const [, date, day, fraction = ''] = (typeof value === 'string' && ISO_DATE.exec(value)) || [];
  // Date rolls 30 February over into March.
  if (!date || new Date(date).getUTCDate() !== Number(day)) return undefined;
  const microseconds = Number(fraction.padEnd(6, '0').slice(3, 6));
  return isoText({ milliseconds: new Date(value as string).getTime(), microseconds });
}

/**
 * A time as the API shows it: to the millisecond, or for a key to the microsecond, so that a caller can find the row by
 * it.
 */
export function showTime(value: unknown): string | undefined {
  const apiValue = timeToApiValue(value);
  if (apiValue === undefined || isPlainTime(apiValue)) return apiValue;
  const instant = instantOfApiValue(apiValue);
  return isoText(originOf(value)?.inKey ? instant : { ...instant, microseconds: 0 });
}

/**
 * Whether a field's column keeps digits past the millisecond. Prisma's default column type does not. A declared type
 * such as `@db.Timestamptz` does, unless it names a precision of 3 or less.
 */
export function holdsMicroseconds({ nativeType, list }: Field): boolean {
  return !list && nativeType !== undefined && nativeType.name !== 'Date' && Number(nativeType.args[0] ?? 6) > 3;
}

export const withoutMicroseconds = (iso: string): string => iso.replace(/(?<=\.\d{3})\d+/, '');
