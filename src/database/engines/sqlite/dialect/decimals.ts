import { Decimal } from '@prisma/client-runtime-utils';
import { RowhouseError } from '../../../../errors.js';

const Exact = Decimal.clone({ precision: 1000 });
/** What a double always keeps. */
const SAFE_DIGITS = 15;
const INTEGER_LIMIT = '9223372036854775808';

/** SQLite keeps a decimal as a double or a 64-bit integer. This is the nearest of those. */
export function nearestDecimal(text: string): number | bigint {
  const number = Number(text);
  // A small integer stays a double, so that dividing by it keeps the fraction.
  if (!(Math.abs(number) > Number.MAX_SAFE_INTEGER)) return number;
  const value = new Exact(text);
  return value.isInteger() && value.abs().lt(INTEGER_LIMIT) ? BigInt(value.toFixed()) : number;
}

/** Refuses a decimal that would be read back as another. */
export function exactDecimal(text: string): number | bigint {
  const stored = nearestDecimal(text);
  if (text.length <= SAFE_DIGITS && /^-?\d+(\.\d+)?$/.test(text)) return stored;
  if (Number.isFinite(Number(stored)) && new Exact(text).eq(stored.toString())) return stored;
  const shown = text.length > 50 ? `${text.slice(0, 50)}…` : text;
  throw new RowhouseError(
    'BAD_USER_INPUT',
    `SQLite cannot store the decimal ${shown} exactly. Round it to ${SAFE_DIGITS} significant digits.`,
  );
}

/** Arithmetic on a stored decimal, in which 0.1 + 0.2 is 0.3. Only a quotient is rounded. */
export function calculateDecimal(stored: unknown, operator: unknown, operand: unknown): number | bigint | null {
  if (stored === null || operand === null) return null;
  const [left, right] = [new Exact((stored as number | bigint).toString()), (operand as number | bigint).toString()];
  if (operator === '+') return exactDecimal(left.plus(right).toString());
  if (operator === '-') return exactDecimal(left.minus(right).toString());
  if (operator === '*') return exactDecimal(left.times(right).toString());
  if (Number(right) === 0) throw new RowhouseError('BAD_USER_INPUT', 'A decimal cannot be divided by zero.');
  const quotient = left.div(right);
  return exactDecimal((quotient.isInteger() ? quotient : quotient.toSignificantDigits(SAFE_DIGITS)).toString());
}
