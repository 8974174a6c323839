import { Decimal } from '@prisma/client-runtime-utils';
import type { Database } from 'better-sqlite3';

const ExactDecimal = Decimal.clone({ precision: 1000 });

/** Adds what SQLite lacks to answer as PostgreSQL does: case folding beyond ASCII, and sums that do not round. */
export function addSqliteFunctions(handle: Database): void {
  handle.function('rowhouse_lower', { deterministic: true }, (text: unknown) =>
    typeof text === 'string' ? text.toLowerCase() : text,
  );
  handle.aggregate<unknown>('rowhouse_sum', {
    deterministic: true,
    safeIntegers: true,
    start: null,
    step: (total, value) =>
      value === null ? total : new ExactDecimal((value as number | bigint).toString()).plus((total ?? 0) as Decimal),
    result: (total) => (total as Decimal | null)?.toFixed() ?? null,
  });
}
