// Converts the values of PostgreSQL's date and time types between the server's text and the API's ISO 8601 strings.

import type { Field } from '../../../../project/model.js';
import { isStored, type ColumnUse, type ApiValue } from '../../../sql/dialect.js';
import { holdsMicroseconds, instantOfApiValue, withoutMicroseconds } from '../../../sql/exact-date.js';
import { isoText } from '../../../sql/stored-time.js';

/** The usual case, as PostgreSQL writes it in JSON: a date, a time or both, in UTC, and no finer than a millisecond. */
const PLAIN = /^(\d{4}-\d\d-\d\d)?T?((?!24)\d\d:\d\d:\d\d)?(?:\.(\d{1,3}))?(?:\+00(?::00)?)?$/;
/** The API shows a time of day on 1 January 1970, so PostgreSQL's 24:00 is shown as this. */
const END_OF_DAY = '1970-01-02T00:00:00.000Z';

/**
 * A usual time becomes an ISO string. Any other keeps the server's text as a `StoredValue`, so that nothing is lost.
 */
export function decodeTime(value: ApiValue): ApiValue {
  const match = PLAIN.exec(value as string);
  if (!match) return [value];
  const [, day = '1970-01-01', time = '00:00:00', milliseconds = ''] = match;
  return `${day}T${time}.${milliseconds.padEnd(3, '0')}Z`;
}

/** Whether the column holds more than a JavaScript `Date` can: microseconds, or the zone of a time of day. */
export const outgrowsDate = (field: Field): boolean => holdsMicroseconds(field) || field.nativeType?.name === 'Timetz';

/**
 * A time as the text of a parameter. A `StoredValue` goes back as it came, except that a filter compares a time of day
 * with a zone in UTC.
 */
export function encodeTime(field: Field, value: ApiValue, use: ColumnUse): string {
  const native = field.nativeType?.name;
  if (isStored(value) && !(native === 'Timetz' && use === 'compared')) return String(value[0]);
  const given = isStored(value) ? (isoText(instantOfApiValue(value)) ?? '') : (value as string);
  const iso = isStored(value) || holdsMicroseconds(field) ? given : withoutMicroseconds(given);
  if (native === 'Time' || native === 'Timetz') {
    return iso === END_OF_DAY && use === 'compared' ? '24:00' : iso.slice(iso.indexOf('T') + 1);
  }
  // PostgreSQL takes no sign on a year, and has no year 0: that is 1 BC.
  const [written = ''] = /^[+-]?\d+/.exec(iso) ?? [];
  const year = Number(written);
  const digits = String(year > 0 ? year : 1 - year).padStart(4, '0');
  return `${digits}${iso.slice(written.length)}${year > 0 ? '' : ' BC'}`;
}
