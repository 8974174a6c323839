import type { SqlQuery } from '@prisma/driver-adapter-utils';
import { groupAlternatives } from './group-alternatives.js';
import { rewriteTimes, type TimeColumns } from './rewrite-times.js';

/** Prisma puts every name in backticks. */
const NAME = '`[^`]*`';
const COLUMN = `${NAME}(?:\\.${NAME})*`;
const UPDATES = /^UPDATE `|^INSERT INTO `.* DO UPDATE SET `/s;
/**
 * Matches `= (column + ?)`. It also matches any other name or `?`, so that parameters can be counted and names skipped.
 */
const ARITHMETIC = new RegExp(String.raw`= \((${COLUMN}) ([-+*/]) \?\)|${NAME}|\?`, 'g');

/**
 * Rewrites a statement that Prisma wrote, so that SQLite answers it as PostgreSQL would: arithmetic on decimals is
 * exact, times are compared as instants, and a very long chain of ORs is accepted.
 */
export function rewritePrismaQuery(query: SqlQuery, timeColumns: TimeColumns | undefined): SqlQuery {
  const calculates = UPDATES.test(query.sql) && query.argTypes.some((type) => type.scalarType === 'decimal');
  const exact = calculates ? calculateExactly(query) : query;
  const timed = timeColumns ? rewriteTimes(exact, timeColumns) : exact;
  return { ...timed, sql: groupAlternatives(timed.sql) };
}

/**
 * Prisma writes `increment`, `decrement`, `multiply` and `divide` as plain arithmetic, which SQLite does on doubles.
 * For a Decimal, this turns `= (price + ?)` into `= rowhouse_calculate(price, '+', ?)`, which is exact.
 */
function calculateExactly(query: SqlQuery): SqlQuery {
  let index = -1;
  const sql = query.sql.replace(ARITHMETIC, (text, column?: string, operator?: string) => {
    if (!text.startsWith('`')) index++;
    if (column === undefined || query.argTypes[index]?.scalarType !== 'decimal') return text;
    return `= rowhouse_calculate(${column}, '${operator as string}', ?)`;
  });
  return { ...query, sql };
}
