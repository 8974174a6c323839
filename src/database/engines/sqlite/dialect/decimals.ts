// SQLite has no decimal type, and stores a Decimal as a double or a 64-bit integer. These functions make sure that a
// value is never silently rounded on its way in.

import { Decimal } from '@prisma/client-runtime-utils';
import { RowhouseError } from '../../../../errors.js';

/** Decimals with enough digits that arithmetic on stored values does not round. */
export const ExactDecimal = Decimal.clone({ precision: 1000 });
/** A double keeps any decimal of this many significant digits. */
const SAFE_DIGITS = 15;
/** 2 to the power of 63. */
const INTEGER_LIMIT = '9223372036854775808';

/** The double or 64-bit integer that is nearest to a decimal. It is for comparisons, where rounding is acceptable. */
export function nearestDecimal(text: string): number | bigint {
  const number = Number(text);
  // A small integer stays a double, because SQLite drops the fraction when it divides one integer by another.
  if (!(Math.abs(number) > Number.MAX_SAFE_INTEGER)) return number;
  const value = new ExactDecimal(text);
  return value.isInteger() && value.abs().lt(INTEGER_LIMIT) ? BigInt(value.toFixed()) : number;
}

/** The value to store for a decimal. It throws BAD_USER_INPUT if that would be read back as a different number. */
export function exactDecimal(text: string): number | bigint {
  const stored = nearestDecimal(text);
  if (text.length <= SAFE_DIGITS && /^-?\d+(\.\d+)?$/.test(text)) return stored;
  if (Number.isFinite(Number(stored)) && new ExactDecimal(text).eq(stored.toString())) return stored;
  const shown = text.length > 50 ? `${text.slice(0, 50)}…` : text;
  throw new RowhouseError(
    'BAD_USER_INPUT',
    `SQLite cannot store the decimal ${shown} exactly. Round it to ${SAFE_DIGITS} significant digits.`,
  );
}

/** The SQL function `rowhouse_calculate`: exact arithmetic, in which 0.1 + 0.2 is 0.3. Only a quotient is rounded. */
export function calculateDecimal(stored: unknown, operator: unknown, operand: unknown): number | bigint | null {
  if (stored === null || operand === null) return null;
  const [left, right] = [
    new ExactDecimal((stored as number | bigint).toString()),
    (operand as number | bigint).toString(),
  ];
  if (operator === '+') return exactDecimal(left.plus(right).toString());
  if (operator === '-') return exactDecimal(left.minus(right).toString());
  if (operator === '*') return exactDecimal(left.times(right).toString());
  if (Number(right) === 0) throw new RowhouseError('BAD_USER_INPUT', 'A decimal cannot be divided by zero.');
  const quotient = left.div(right);
  return exactDecimal((quotient.isInteger() ? quotient : quotient.toSignificantDigits(SAFE_DIGITS)).toString());
}
