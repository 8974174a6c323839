// A Date holds whole milliseconds. A database also holds microseconds, zones and infinity, and SQLite has several ways
// to write one instant. So a Date that Rowhouse makes remembers the value it was made from, out of the app's sight.
import type { Field } from '../../project/model.js';
import { isStored, type StoredValue } from './dialect.js';
import { instantOf, isoText, type Instant } from './stored-time.js';

const ORIGIN = Symbol('origin');

interface Origin {
  readonly wire: string | StoredValue;
  /** The date's time when it was made. A Date can be changed, and then its origin no longer holds. */
  readonly time: number;
  readonly inKey: boolean;
}

const ISO_DATE = /^((?:[+-]\d\d)?\d{4}-\d\d-(\d\d))(?:T\d\d:\d\d(?::\d\d(?:\.(\d+))?)?(?:Z|[+-]\d\d:\d\d))?$/i;

export const isDate = (value: unknown): value is Date =>
  value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';

function originOf(value: unknown): Origin | undefined {
  const origin = (value as { [ORIGIN]?: Origin } | null | undefined)?.[ORIGIN];
  return origin && Object.is(origin.time, (value as Date).getTime()) ? origin : undefined;
}

/** Whether a time is one that a plain Date holds whole, in the years 0 to 9999. */
export const isPlainTime = (wire: unknown): wire is string => typeof wire === 'string' && wire.length === 24;

export const instantOfApiValue = (wire: string | StoredValue): Instant => instantOf(isStored(wire) ? wire[0] : wire);

/** Whether a key's time is known to be whole. One that Prisma read may have lost its microseconds. */
export const isExactDate = (value: unknown): boolean => originOf(value) !== undefined;

export function dateFromApiValue(wire: string | StoredValue, inKey: boolean): Date {
  const plain = isPlainTime(wire);
  const date = new Date(plain ? wire : instantOfApiValue(wire).milliseconds);
  if (plain && !inKey) return date;
  return Object.defineProperty(date, ORIGIN, { value: { wire, time: date.getTime(), inKey } satisfies Origin });
}

/** From a Date, or from ISO 8601 text with a zone. `undefined` for anything else. */
export function timeToApiValue(value: unknown): string | StoredValue | undefined {
  if (isDate(value)) return originOf(value)?.wire ?? isoText({ milliseconds: value.getTime(), microseconds: 0 });
  const [, date, day, fraction = ''] = (typeof value === 'string' && ISO_DATE.exec(value)) || [];
  // Date rolls 30 February over into March.
  if (!date || new Date(date).getUTCDate() !== Number(day)) return undefined;
  const microseconds = Number(fraction.padEnd(6, '0').slice(3, 6));
  return isoText({ milliseconds: new Date(value as string).getTime(), microseconds });
}

/** As the API shows a time: to the millisecond, but a key's to the microsecond, so that it can name its row. */
export function showTime(value: unknown): string | undefined {
  const wire = timeToApiValue(value);
  if (wire === undefined || isPlainTime(wire)) return wire;
  const instant = instantOfApiValue(wire);
  return isoText(originOf(value)?.inKey ? instant : { ...instant, microseconds: 0 });
}

/** Prisma's own column type holds milliseconds. A declared one holds microseconds, unless it names a precision. */
export function holdsMicroseconds({ nativeType, list }: Field): boolean {
  return !list && nativeType !== undefined && nativeType.name !== 'Date' && Number(nativeType.args[0] ?? 6) > 3;
}

export const withoutMicroseconds = (iso: string): string => iso.replace(/(?<=\.\d{3})\d+/, '');
