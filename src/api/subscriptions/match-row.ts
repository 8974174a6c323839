import { Decimal } from '@prisma/client-runtime-utils';
import { isStored, type ApiValue, type StoredValue, type TextMatch } from '../../database/sql/dialect.js';
import { instantOfApiValue, isPlainTime } from '../../database/sql/exact-date.js';
import { apiValue } from '../../database/sql/values.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Condition, Filter } from '../filter/filter.js';

/** Whether a row matches, or `undefined` if only the database can tell. */
export type Verdict = boolean | undefined;

export type RelatedCondition = Extract<Condition, { kind: 'related' }>;

type TextCondition = { field: Field; insensitive: boolean } & Partial<TextMatch>;

/** Native types whose text compares as it does in JavaScript. `citext`, `char` and `inet` do not. */
const PLAIN_TEXT = new Set([undefined, 'Text', 'VarChar']);
/** Native types for which the database rounds a filter's value before it compares. */
const ROUNDED = new Set<unknown>(['Real', 'Money', 'Oid', 'Date', 'Time', 'Timetz']);

/**
 * The stored times that every engine reads as a time: a whole number, or text that starts with a four-digit year and
 * does not end in BC. SQLite can hold other values, and its filters treat some of those as no time at all. This is
 * deliberately narrower than any engine's own rule, and the rest is left to the database.
 */
const CERTAINLY_A_TIME = /^(-?\d+$|\d{4}-.*[^C]$)/;

const TEXT_TESTS: Record<TextMatch['operator'], (text: string, part: string) => boolean> = {
  contains: (text, part) => text.includes(part),
  startsWith: (text, part) => text.startsWith(part),
  endsWith: (text, part) => text.endsWith(part),
};

/**
 * Tests a changed row against a filter in memory, for a subscription. This is the only place where anything but the
 * database decides whether a row matches. So it answers only where it is sure to agree with SQL, and returns
 * `undefined` otherwise, which makes `matchingChanges` ask the database. `matchRelated` answers the conditions on
 * relations.
 */
export function matchRow(filter: Filter, row: Row, matchRelated: (condition: RelatedCondition) => Verdict): Verdict {
  if (typeof filter === 'boolean') return filter;
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const decisive = filter.kind === 'or';
      const verdicts = filter.filters.map((part) => matchRow(part, row, matchRelated));
      return verdicts.includes(decisive) ? decisive : verdicts.includes(undefined) ? undefined : !decisive;
    }
    case 'related':
      return negate(matchRelated(filter), filter.negated);
    case 'keys':
    case 'position':
    case 'json':
    case 'list':
      return undefined;
    case 'null':
    case 'compare':
    case 'in':
    case 'text':
      return row[filter.field.name] === undefined
        ? undefined
        : matchValue(filter, apiValue(filter.field, row[filter.field.name]));
    default:
      // `undefined` is a valid verdict, so without this a kind that has no case would compile.
      return filter satisfies never;
  }
}

const negate = (verdict: Verdict, negated: boolean) => (verdict === undefined ? undefined : verdict !== negated);

function matchValue(
  condition: Extract<Condition, { kind: 'null' | 'compare' | 'in' | 'text' }>,
  value: ApiValue,
): Verdict {
  const { field } = condition;
  if (condition.kind === 'null') return (value === null) !== condition.negated;
  if (value === null) return false;
  switch (condition.kind) {
    case 'in': {
      const verdicts = condition.values.map((other) =>
        condition.insensitive ? matchText(condition, value as string, other as string) : equal(field, value, other),
      );
      return verdicts.includes(undefined) ? undefined : verdicts.includes(true) !== condition.negated;
    }
    case 'compare': {
      const { operator } = condition;
      if (operator === '=' || operator === '<>') return negate(equal(field, value, condition.value), operator === '<>');
      const sign = order(field, value, condition.value);
      return sign === undefined ? undefined : operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
    }
    case 'text':
      return negate(matchText(condition, value as string, condition.text), condition.negated);
    default:
      return condition satisfies never;
  }
}

/** With no operator, the whole text must be equal, as for an `in` that ignores letter case. */
function matchText({ field, insensitive, operator }: TextCondition, value: string, other: string): Verdict {
  // Engines and JavaScript differ in how they ignore the case of letters outside ASCII.
  if ((insensitive && /\P{ASCII}/u.test(value + other)) || !PLAIN_TEXT.has(field.nativeType?.name)) return undefined;
  const [text, part] = insensitive ? [value.toLowerCase(), other.toLowerCase()] : [value, other];
  return operator ? TEXT_TESTS[operator](text, part) : text === part;
}

function equal(field: Field, value: ApiValue, other: ApiValue): Verdict {
  if (value === other) return true;
  const { type, nativeType } = field;
  if (type === 'String') {
    const folded = (value as string).trimEnd().toLowerCase() === (other as string).trimEnd().toLowerCase();
    if (nativeType?.name === 'Uuid') return folded || ((other as string).length === 36 ? false : undefined);
    // The Prisma schema does not show a column's collation, which may ignore letter case or trailing spaces. So texts
    // that differ only in those ways are left to the database.
    return PLAIN_TEXT.has(nativeType?.name) && !folded ? false : undefined;
  }
  if (['Boolean', 'Enum', 'Bytes'].includes(type)) return isStored(value) ? undefined : false;
  const sign = order(field, value, other);
  return sign === undefined ? undefined : sign === 0;
}

/**
 * Compares two values, giving a negative number, zero or a positive one, or `undefined` if only the database can. That
 * is always so for text, which sorts by the database's collation.
 */
function order({ type, nativeType }: Field, value: ApiValue, other: ApiValue): number | undefined {
  if (ROUNDED.has(nativeType?.name)) return undefined;
  if (type === 'DateTime') {
    const { milliseconds, microseconds } = instantOfApiValue(value as string | StoredValue);
    const stored = String(isStored(value) ? value[0] : (value as string));
    const dated = CERTAINLY_A_TIME.test(stored) && !Number.isNaN(milliseconds);
    return dated && isPlainTime(other) ? milliseconds - Date.parse(other) || microseconds : undefined;
  }
  if (!['Int', 'Float', 'BigInt', 'Decimal'].includes(type) || isStored(value) || isStored(other)) return undefined;
  // SQLite compares decimals as floats, so it may treat two different ones as equal.
  if (type === 'Decimal' && value !== other && Number(value) === Number(other)) return undefined;
  return new Decimal(value as string | number).comparedTo(other as string | number);
}
