import { Decimal } from '@prisma/client-runtime-utils';
import type { Database } from 'better-sqlite3';
import { createJsonFunction } from './sqlite-json.js';

const ExactDecimal = Decimal.clone({ precision: 1000 });

/** Text that is no number, which any column can hold, makes a sum NaN. */
const summand = (value: unknown) => (Number.isNaN(Number(value)) ? NaN : (value as number | bigint).toString());

/** Adds what SQLite lacks to answer as PostgreSQL does: case folding beyond ASCII, exact sums, and tests of JSON. */
export function addSqliteFunctions(handle: Database): void {
  handle.function('rowhouse_lower', { deterministic: true }, (text: unknown) =>
    typeof text === 'string' ? text.toLowerCase() : text,
  );
  handle.function('rowhouse_json', { deterministic: true, safeIntegers: false }, createJsonFunction());
  handle.aggregate<unknown>('rowhouse_sum', {
    deterministic: true,
    safeIntegers: true,
    start: null,
    step: (total, value) => (value === null ? total : new ExactDecimal(summand(value)).plus((total ?? 0) as Decimal)),
    result: (total) => (total as Decimal | null)?.toFixed() ?? null,
  });
}
