import type { Decimal } from '@prisma/client-runtime-utils';
import type { Database } from 'better-sqlite3';
import { ExactDecimal } from './decimals.js';
import { createJsonFunction } from './sqlite-json.js';

/** Any column can hold text that is not a number. Such a value makes the sum NaN. */
const summand = (value: unknown) => (Number.isNaN(Number(value)) ? NaN : (value as number | bigint).toString());

/**
 * Defines the SQL functions that SQLite needs to answer as PostgreSQL does: `rowhouse_lower` folds case beyond ASCII,
 * `rowhouse_json` tests JSON by its meaning, and `rowhouse_sum` adds without rounding or overflow.
 */
export function addSqliteFunctions(database: Database): void {
  database.function('rowhouse_lower', { deterministic: true }, (text: unknown) =>
    typeof text === 'string' ? text.toLowerCase() : text,
  );
  database.function('rowhouse_json', { deterministic: true, safeIntegers: false }, createJsonFunction());
  database.aggregate<unknown>('rowhouse_sum', {
    deterministic: true,
    safeIntegers: true,
    start: null,
    step: (total, value) => (value === null ? total : new ExactDecimal(summand(value)).plus((total ?? 0) as Decimal)),
    result: (total) => (total as Decimal | null)?.toFixed() ?? null,
  });
}
