// Canonical text is the one spelling of a value that is the same on every engine, so that a copy can be compared with
// its source. A function that cannot read its input throws, with a message that continues a sentence about the column.

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const DATETIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?$/;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|\s+/g;

/** A decimal as its significant digits and an exponent: 12.50 is `125e-1`. */
export function canonicalDecimal(text: string): string {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  const all = whole + fraction;
  if (all === '') throw new Error('is not a finite number');
  let end = all.length;
  while (all[end - 1] === '0') end -= 1;
  if (end === 0) return '0e0';
  const digits = all.slice(0, end).replace(/^0+/, '');
  return `${sign === '-' ? '-' : ''}${digits}e${Number(exponent) + whole.length - end}`;
}

/**
 * A time as Prisma writes it to SQLite, with digits past the millisecond if it has any. A time with no zone is in UTC.
 */
export function canonicalDateTime(text: string): string {
  const [, date, time = '00:00', seconds = '00', fraction = '', sign, hours = '0', minutes = '0'] =
    DATETIME.exec(text) ?? [];
  const local = `${date ?? ''}T${time}:${seconds}`;
  const instant = new Date(`${local}Z`);
  // Date would turn 30 February into a day in March.
  if (date === undefined || instant.getUTCDate() !== Number(date.slice(8))) {
    throw new Error('is not a date between the years 1 and 9999');
  }
  const offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  const utc = offset === 0 ? local : new Date(instant.getTime() - offset).toISOString().slice(0, -5);
  return `${utc}.${fraction.replace(/0+$/, '').padEnd(3, '0')}+00:00`;
}

/** JSON with its keys sorted and its numbers exact. The result is only for comparing, and is not the same document. */
export function canonicalJson(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    throw new Error('is not JSON');
  }
  // `JSON.parse` would round numbers, so each becomes a string. A first letter, `n` or `s`, tells it from a real
  // string.
  const tagged = text.replace(JSON_TOKEN, (token) => {
    if (token.startsWith('"')) return `"s${token.slice(1)}`;
    return token.trim() && `"n${canonicalDecimal(token)}"`;
  });
  return JSON.stringify(JSON.parse(tagged), (_, value: unknown) =>
    value === null || typeof value !== 'object' || Array.isArray(value)
      ? value
      : Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))),
  );
}

/** The same JSON with no space between its tokens, as Prisma writes it. */
export function compactJson(text: string): string {
  return text.replace(JSON_TOKEN, (token) => token.trim());
}

/** A canonical decimal, written out with no exponent. */
export function plainDecimal(canonical: string): string {
  const [, sign = '', digits = '', power] = /^(-?)(\d+)e(.+)$/.exec(canonical) ?? [];
  const exponent = Number(power);
  if (exponent >= 0) return sign + digits + '0'.repeat(exponent);
  const padded = digits.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}
