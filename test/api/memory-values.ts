// How the in-memory model compares and shows one value. It shares no code with the API.
import { Decimal } from '@prisma/client-runtime-utils';
import { JSON_NULL } from './column-kinds.js';

const DAY = 86_400_000_000n;
/** Above every finite value. PostgreSQL puts NaN higher still, so that one ranks as `Infinity`. */
const ENDLESS = 10n ** 400n;
const UNSHOWABLE = new Map([
  ['-infinity', -ENDLESS],
  ['infinity', ENDLESS],
  ['nan', Infinity],
]);

const isTimeOfDay = ({ native }) => /^Time(tz)?\(/.test(native);
const isZonedTimeOfDay = ({ native }) => /^Timetz/.test(native);
const unshowableRank = ({ type }, value) =>
  ['Float', 'Decimal', 'DateTime'].includes(type) ? UNSHOWABLE.get(String(value).toLowerCase()) : undefined;

/** GraphQL has only one null, which neither a required field nor an item of a list can be. */
export function isShowable(field, value) {
  if (field.list) return !value?.includes(null);
  return value === JSON_NULL ? field.optional : unshowableRank(field, value) === undefined;
}

/** The three digits past a time's milliseconds, or '' if it has none. */
export const microsecondsOf = (time) => /\.\d{3}(\d{3})/.exec(time)?.[1] ?? '';

const instantOf = (time) => BigInt(Date.parse(time)) * 1000n + BigInt(microsecondsOf(time));

/** A caller's time is cut to the millisecond, unless its column is declared finer or, on SQLite, is in a key. */
export function asSent({ type, native, inKey }, value) {
  const cut = type === 'DateTime' && !(native ? native.endsWith('(6)') : inKey);
  return cut ? value.replace(/(?<=\.\d{3})\d+/, '') : value;
}

/** The same for any two documents that are equal, whatever the order of their keys. */
export function canonicalJson(value) {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonicalJson)}]`;
  return `{${Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonicalJson(value[key])}`)}}`;
}

/** Text as its column compares it: `citext`, `uuid` and NOCASE without letter case, `char` without its padding. */
export function comparedText({ native = '', noCase }, text) {
  if (noCase) return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (native === 'Citext' || native === 'Uuid') return text.toLowerCase();
  return native.startsWith('Char') ? text.replace(/ +$/, '') : text;
}

/** A primitive that is `===` and `<` to another as the two values are in a filter. */
export function rank(field, value) {
  if (!isShowable(field, value)) return unshowableRank(field, value);
  switch (field.type) {
    case 'String':
      // The pool of addresses is in PostgreSQL's order.
      if (field.native === 'Inet') return field.values.indexOf(value);
      return Buffer.from(comparedText(field, value)).toString('hex');
    case 'Bytes':
      return Buffer.from(value, 'base64').toString('hex');
    case 'BigInt':
      return BigInt(value);
    case 'Decimal':
      return BigInt(new Decimal(value).toFixed(30).replace('.', ''));
    case 'DateTime':
      return isTimeOfDay(field) ? (instantOf(value) + DAY) % DAY : instantOf(value);
    case 'Json':
      return canonicalJson(value);
    default:
      return value;
  }
}

const sign = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/** The order of two values in a filter. */
export const compare = (field, a, b) => sign(rank(field, a), rank(field, b));

/** Their order in a sort. PostgreSQL does not wrap a `timetz` round midnight, and puts the eastern of two equals first. */
export function compareInSort(field, a, b) {
  if (!isZonedTimeOfDay(field)) return compare(field, a, b);
  const clock = (time) => time.slice(11, 19);
  return sign(instantOf(a), instantOf(b)) || sign(clock(b), clock(a));
}

/** A value as the API shows it. */
export function show(field, value) {
  if (field.list) return (value ?? []).map((item) => show(field.item, item));
  if (value === null || value === JSON_NULL) return null;
  if (field.type !== 'DateTime') return value;
  const date = new Date(isTimeOfDay(field) ? Number(rank(field, value) / 1000n) : value);
  return date.toISOString().replace('Z', `${field.inKey ? microsecondsOf(value) : ''}Z`);
}

/** Whether the API can show every value that such a column holds. */
export const isSelectable = (field) => field.values.every((value) => isShowable(field, value));

/** Whether a write through Rowhouse can store just this value. */
export function isWritable(field, value) {
  if (value === null || value === JSON_NULL) return false;
  if (field.list) return value.every((item) => isWritable(field.item, item));
  return isShowable(field, value) && (field.type !== 'DateTime' || /^\d{4}-.*\.\d{3}Z$/.test(value));
}
