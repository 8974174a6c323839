// To copy a value to another engine, its own engine turns it into canonical text, which is the same on every engine,
// and the other engine turns that text into its own form. The same text is what the copy is verified by.

import { canonicalDateTime, canonicalDecimal, canonicalJson } from './canonical-text.js';
import type { Cell, ColumnKind } from './tables.js';

type Value = NonNullable<Cell>;

/**
 * How one engine stores values of one kind. An error's message continues a sentence that starts with the column's name.
 */
export interface CellCodec {
  /** The canonical text of a value that this engine stored. */
  canonical(cell: Value): string;
  /** This engine's form of another engine's value, given as its canonical text and as it was stored there. */
  store(canonical: string, original: Value): Cell;
}

/** An engine's codec for each kind of column. */
export type CellCodecs = Readonly<Record<ColumnKind, CellCodec>>;

/** `CellCodec.store` for a kind that an engine stores as its canonical text. */
export const asIs = (canonical: string) => canonical;

/** Ready-made `CellCodec.canonical` functions, for the kinds that every engine spells in one of a few common ways. */
export const canonicalOf = {
  text: (cell: Value) => {
    const text = cellText(cell);
    if (text.includes('\0')) throw new Error('holds a NUL character, which PostgreSQL cannot store');
    return text;
  },
  integer: (cell: Value) => {
    const text = cellText(cell);
    if (!/^-?\d+$/.test(text)) throw new Error('is not a whole number');
    return text;
  },
  float: (cell: Value) => {
    const text = cellText(cell);
    // Called only so that it throws on text that is no number.
    if (!text.endsWith('Infinity')) canonicalDecimal(text);
    return String(Number(text));
  },
  boolean: (cell: Value) => {
    const text = cellText(cell);
    if (!/^(1|0|t|f|true|false)$/.test(text)) throw new Error('is not true or false');
    return /^[1t]/.test(text) ? 't' : 'f';
  },
  datetime: (cell: Value) => canonicalDateTime(dateTextOf(cell)),
  json: (cell: Value) => canonicalJson(cellText(cell)),
};

/** A value as text. It throws for bytes, and for text that is not valid UTF-8. */
export function cellText(cell: Value): string {
  if (typeof cell !== 'object') return String(cell);
  if ('integer' in cell) return cell.integer;
  if ('real' in cell) return cell.real;
  throw new Error('blob' in cell ? 'is bytes, in a column of another type' : 'is not valid UTF-8');
}

/** Prisma 6 and earlier wrote dates to SQLite as milliseconds since 1970. */
function dateTextOf(cell: Value): string {
  if (!Number.isInteger(cell)) return cellText(cell);
  const date = new Date(cell as number);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString();
}
