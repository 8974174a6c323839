// Reads times in the forms that databases store, to the microsecond, which a `Date` cannot hold.

/** A time as a database holds it: ISO 8601 text, PostgreSQL's text, or on SQLite, milliseconds since 1970. */
export type StoredTime = string | number;

/** A point in time, to the microsecond. */
export interface Instant {
  /** Since 1970, rounded down. It is `NaN` for a value that is not a time, or is beyond the range of a `Date`. */
  readonly milliseconds: number;
  /** The microseconds past that, from 0 to 999. */
  readonly microseconds: number;
}

/** In milliseconds. */
export const DAY = 86_400_000;
/** The furthest that a `Date` can be from 1970, in milliseconds. */
export const LAST_TIME = 100_000_000 * DAY;
const NO_TIME: Instant = { milliseconds: NaN, microseconds: 0 };

const DATE = String.raw`(?<year>[+-]\d{6}|\d{4,7})-(?<month>\d\d)-(?<day>\d\d)`;
const TIME = String.raw`(?<hour>[01]\d|2[0-4]):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?:\.(?<fraction>\d+))?)?`;
const ZONE = String.raw`Z|(?<sign>[+-])(?<hours>[01]\d|2[0-3])(?::?(?<minutes>[0-5]\d))?(?::(?<seconds>[0-5]\d))?`;
const STAMP = new RegExp(`^(?:${DATE})?(?:(?:^|[T ])${TIME} ?(?:${ZONE})?(?: UTC)?)?(?<era> BC)?$`);

const toMilliseconds = (hours = '0', minutes = '0', seconds = '0') =>
  ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;

/** Reads a stored time. Text with no zone is in UTC, and a time of day with no date falls on 1 January 1970. */
export function instantOf(stored: StoredTime): Instant {
  if (typeof stored === 'number') return withinRange(Math.floor(stored), 0);
  const parts = STAMP.exec(stored)?.groups as Partial<Record<string, string>> | undefined;
  // Text in another form, such as `Sat, 01 Jun 2024 18:00:00 GMT`, which SQLite may hold, is left to `Date.parse`.
  if (!parts?.year && !parts?.hour) return /^\d{4}-/.test(stored) ? NO_TIME : withinRange(Date.parse(stored), 0);

  const { year = '1970', month = '01', day = '01', fraction = '', sign } = parts;
  const date = new Date(0);
  date.setUTCFullYear(parts.era ? 1 - Number(year) : Number(year), Number(month) - 1, Number(day));
  // Date rolls 30 February over into March.
  if (date.getUTCMonth() !== Number(month) - 1) return NO_TIME;

  const offset = toMilliseconds(parts.hours, parts.minutes, parts.seconds) * (sign === '-' ? -1 : 1);
  let time = toMilliseconds(parts.hour, parts.minute, parts.second) - offset;
  if (sign && !parts.year) time = (time + DAY) % DAY;
  const digits = fraction.padEnd(6, '0');
  return withinRange(date.getTime() + time + Number(digits.slice(0, 3)), Number(digits.slice(3, 6)));
}

function withinRange(milliseconds: number, microseconds: number): Instant {
  return Math.abs(milliseconds) <= LAST_TIME ? { milliseconds, microseconds } : NO_TIME;
}

/** ISO 8601 in UTC, with microseconds only if there are any. A year outside 0 to 9999 has a sign and six digits. */
export function isoText({ milliseconds, microseconds }: Instant): string | undefined {
  if (Number.isNaN(milliseconds)) return undefined;
  const text = new Date(milliseconds).toISOString();
  return microseconds === 0 ? text : `${text.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z`;
}
