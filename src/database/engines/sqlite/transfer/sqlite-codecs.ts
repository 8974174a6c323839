import { canonicalDecimal, compactJson, plainDecimal } from '../../../transfer/canonical-text.js';
import { asIs, canonicalOf, cellText, type CellCodecs } from '../../../transfer/cell-codec.js';
import type { Cell } from '../../../transfer/tables.js';
import { sqliteToCell } from './sqlite-cell.js';

/** How SQLite's values pass to and from another engine. They are stored as Prisma would store them. */
export const sqliteCodecs: CellCodecs = {
  text: { canonical: canonicalOf.text, store: asIs },
  integer: { canonical: canonicalOf.integer, store: (canonical) => sqliteToCell(BigInt(canonical)) },
  float: { canonical: canonicalOf.float, store: (canonical) => sqliteToCell(Number(canonical)) },
  decimal: { canonical: (cell) => canonicalDecimal(cellText(cell)), store: decimalToSqlite },
  boolean: { canonical: canonicalOf.boolean, store: (canonical) => Number(canonical === 't') },
  datetime: { canonical: canonicalOf.datetime, store: asIs },
  time: { canonical: canonicalOf.datetime, store: asIs },
  json: { canonical: canonicalOf.json, store: (_, original) => compactJson(cellText(original)) },
  bytes: {
    canonical(cell) {
      if (typeof cell !== 'object' || !('blob' in cell)) throw new Error('is not bytes');
      return cell.blob;
    },
    store: (blob) => ({ blob }),
  },
};

/** SQLite keeps a decimal as a 64-bit integer or a double. This throws if neither holds it exactly. */
function decimalToSqlite(canonical: string): Cell {
  if (!canonical.includes('e-')) {
    const whole = BigInt(plainDecimal(canonical));
    if (BigInt.asIntN(64, whole) === whole) return sqliteToCell(whole);
  }
  const double = Number(canonical);
  if (!Number.isFinite(double) || canonicalDecimal(String(double)) !== canonical) {
    throw new Error('has more digits than SQLite keeps of a decimal (about 15)');
  }
  return sqliteToCell(double);
}
