import { canonicalDateTime, canonicalDecimal, plainDecimal } from '../../../transfer/canonical-text.js';
import { asIs, canonicalOf, cellText, type CellCodecs } from '../../../transfer/cell-codec.js';

/** Prisma reads a time of day as that time on this date. */
const EPOCH = '1970-01-01T';

/**
 * Converts values for a copy between PostgreSQL and another engine. `canonical` turns the server's text into a spelling
 * that all engines share, and `store` turns that spelling into text that the server accepts.
 */
export const postgresCodecs: CellCodecs = {
  text: { canonical: canonicalOf.text, store: asIs },
  integer: { canonical: canonicalOf.integer, store: asIs },
  float: { canonical: canonicalOf.float, store: asIs },
  decimal: { canonical: (cell) => canonicalDecimal(withoutCurrency(cellText(cell))), store: plainDecimal },
  boolean: { canonical: canonicalOf.boolean, store: asIs },
  datetime: { canonical: canonicalOf.datetime, store: asIs },
  time: {
    canonical: (cell) => canonicalDateTime(EPOCH + cellText(cell)),
    store: (canonical) => canonical.slice(EPOCH.length),
  },
  json: { canonical: canonicalOf.json, store: (_, original) => cellText(original) },
  bytes: {
    canonical: (cell) => Buffer.from(cellText(cell).slice(2), 'hex').toString('base64'),
    store: (canonical) => `\\x${Buffer.from(canonical, 'base64').toString('hex')}`,
  },
};

/** PostgreSQL prints `money` as `-$1,234.50`. */
function withoutCurrency(text: string): string {
  return text.replace(/[$,]/g, '');
}
