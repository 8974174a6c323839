import { createHash } from 'node:crypto';
import { isStored, type ApiValue } from '../../database/sql/dialect.js';
import { toApiValue } from '../../database/sql/values.js';
import { RowhouseError } from '../../errors.js';
import type { Model } from '../../project/model.js';
import { and, or, stepsOf, type Comparison, type Filter, type SortTerm } from '../filter/filter.js';

/**
 * A short hash of the model and the order. Each cursor carries it, so that one from another list or order is refused.
 */
export function orderTag(model: Model, order: readonly SortTerm[]): string {
  const terms = order.map((term) => [
    stepsOf(term).map(({ relation }) => relation.name),
    'name' in term.by && term.by.name,
    term.descending,
    term.nullsFirst,
  ]);
  return createHash('sha256')
    .update(JSON.stringify([model.name, terms]))
    .digest('base64url')
    .slice(0, 6);
}

/**
 * Makes a row's cursor from the values that the row is sorted by. It holds no position, so it stays valid when rows are
 * added or deleted, even its own. Clients keep cursors, so the format must not change.
 */
export function encodeCursor(tag: string, values: readonly ApiValue[]): string {
  return Buffer.from(JSON.stringify([tag, ...values])).toString('base64url');
}

/** Whether a value from a client's cursor is of the type that the sort term has. */
function fits({ by, nullable }: SortTerm, value: ApiValue): boolean {
  if (value === null) return nullable;
  if ('relation' in by) return Number.isSafeInteger(value);
  if (isStored(value))
    return (value as readonly unknown[]).length === 1 && ['string', 'number'].includes(typeof value[0]);
  return toApiValue(by.type, value) === value;
}

function parse(cursor: string): ApiValue[] {
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return Array.isArray(parsed) ? (parsed as ApiValue[]) : [];
  } catch {
    return [];
  }
}

/**
 * Returns a cursor's sort values, or throws if it is not from this list and order. `argument` names it in the error.
 */
export function decodeCursor(model: Model, order: readonly SortTerm[], argument: string, cursor: string): ApiValue[] {
  const [tag, ...values] = parse(cursor);
  const valid =
    tag === orderTag(model, order) &&
    values.length === order.length &&
    order.every((term, i) => fits(term, values[i] as ApiValue));
  if (!valid)
    throw new RowhouseError(
      'BAD_USER_INPUT',
      `"${argument}" is not a cursor from a list of ${model.name} in this order.`,
    );
  return values;
}

/**
 * The filter for keyset paging: the rows that sort after, or before, a cursor's values. With `inclusive`, the cursor's
 * own row matches too. It is built from the last term to the first, and `tie` decides among the rows that equal the
 * cursor in the current term.
 */
export function rowsBeyond(
  order: readonly SortTerm[],
  values: readonly ApiValue[],
  side: 'after' | 'before',
  inclusive: boolean,
): Filter {
  return order.reduceRight<Filter>((tie, term, i) => {
    const value = values[i] as ApiValue;
    const is = (operator: Comparison, operand = value): Filter => ({
      kind: 'position',
      term,
      operator,
      value: operand,
    });
    const nullsBeyond = term.nullsFirst === (side === 'before');
    if (value === null) return or([!nullsBeyond && is('<>'), and([is('='), tie])]);
    const sign = term.descending === (side === 'before') ? '>' : '<';
    // `a >= x AND (a > x OR tie)` means the same as `a > x OR (a = x AND tie)`, but lets an index seek straight to x.
    const further = tie === false ? is(sign) : and([is(`${sign}=`), or([is(sign), tie])]);
    return or([further, term.nullable && nullsBeyond && is('=', null)]);
  }, inclusive);
}
