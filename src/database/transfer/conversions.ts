import type { Provider } from '../../project/model.js';
import { canonicalDateTime, canonicalDecimal, canonicalJson, compactJson } from './canonical-text.js';
import { cellOf } from '../engines/sqlite/transfer/sqlite-cell.js';
import type { Cell, Kind } from './tables.js';

type Value = NonNullable<Cell>;

/** How values of one kind pass between the engines. A value that cannot pass throws the end of a sentence about it. */
export interface Conversion {
  /** The same text for the same value, whichever engine `on` it is stored. */
  canonical(cell: Value, on: Provider): string;
  /** The other engine's form of `cell`, whose canonical text is `canonical`. */
  readonly to: Record<Provider, (canonical: string, cell: Value) => Cell>;
}

const same = (canonical: string) => canonical;
const EPOCH = '1970-01-01T';

export const CONVERSIONS: Record<Kind, Conversion> = {
  text: {
    canonical(cell) {
      const text = textOf(cell);
      if (text.includes('\0')) throw new Error('holds a NUL character, which PostgreSQL cannot store');
      return text;
    },
    to: { sqlite: same, postgresql: same },
  },
  integer: {
    canonical(cell) {
      const text = textOf(cell);
      if (!/^-?\d+$/.test(text)) throw new Error('is not a whole number');
      return text;
    },
    to: { sqlite: (canonical) => cellOf(BigInt(canonical)), postgresql: same },
  },
  float: {
    canonical(cell) {
      const text = textOf(cell);
      if (!text.endsWith('Infinity')) canonicalDecimal(text);
      return String(Number(text));
    },
    to: { sqlite: (canonical) => cellOf(Number(canonical)), postgresql: same },
  },
  decimal: {
    canonical: (cell, on) => canonicalDecimal(on === 'postgresql' ? withoutCurrency(textOf(cell)) : textOf(cell)),
    to: { sqlite: decimalToSqlite, postgresql: plainDecimal },
  },
  boolean: {
    canonical(cell) {
      const text = textOf(cell);
      if (!/^(1|0|t|f|true|false)$/.test(text)) throw new Error('is not true or false');
      return /^[1t]/.test(text) ? 't' : 'f';
    },
    to: { sqlite: (canonical) => Number(canonical === 't'), postgresql: same },
  },
  datetime: {
    canonical: (cell) => canonicalDateTime(dateTextOf(cell)),
    to: { sqlite: same, postgresql: same },
  },
  time: {
    canonical: (cell, on) => canonicalDateTime(on === 'postgresql' ? EPOCH + textOf(cell) : dateTextOf(cell)),
    to: { sqlite: same, postgresql: (canonical) => canonical.slice(EPOCH.length) },
  },
  json: {
    canonical: (cell) => canonicalJson(textOf(cell)),
    to: { sqlite: (_, cell) => compactJson(textOf(cell)), postgresql: (_, cell) => textOf(cell) },
  },
  bytes: {
    canonical(cell, on) {
      if (on === 'postgresql') return Buffer.from(textOf(cell).slice(2), 'hex').toString('base64');
      if (typeof cell !== 'object' || !('blob' in cell)) throw new Error('is not bytes');
      return cell.blob;
    },
    to: {
      sqlite: (blob) => ({ blob }),
      postgresql: (canonical) => `\\x${Buffer.from(canonical, 'base64').toString('hex')}`,
    },
  },
};

function textOf(cell: Value): string {
  if (typeof cell !== 'object') return String(cell);
  if ('integer' in cell) return cell.integer;
  if ('real' in cell) return cell.real;
  throw new Error('blob' in cell ? 'is bytes, in a column of another type' : 'is not valid UTF-8');
}

/** Prisma 6 and earlier wrote dates to SQLite as milliseconds since 1970. */
function dateTextOf(cell: Value): string {
  if (!Number.isInteger(cell)) return textOf(cell);
  const date = new Date(cell as number);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString();
}

/** PostgreSQL prints `money` as `-$1,234.50`. */
function withoutCurrency(text: string): string {
  return text.replace(/[$,]/g, '');
}

function plainDecimal(canonical: string): string {
  const [, sign = '', digits = '', power] = /^(-?)(\d+)e(.+)$/.exec(canonical) ?? [];
  const exponent = Number(power);
  if (exponent >= 0) return sign + digits + '0'.repeat(exponent);
  const padded = digits.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

/** SQLite keeps a decimal as a 64-bit integer or a double. */
function decimalToSqlite(canonical: string): Cell {
  if (!canonical.includes('e-')) {
    const whole = BigInt(plainDecimal(canonical));
    if (BigInt.asIntN(64, whole) === whole) return cellOf(whole);
  }
  const double = Number(canonical);
  if (!Number.isFinite(double) || canonicalDecimal(String(double)) !== canonical) {
    throw new Error('has more digits than SQLite keeps of a decimal (about 15)');
  }
  return cellOf(double);
}
