import { Decimal } from '@prisma/client-runtime-utils';
import type { Wire } from '../../database/dialect/dialect.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Condition, Filter } from '../filter/filter.js';
import { wireValue } from '../values.js';

/** `undefined` where only the database can tell. */
export type Verdict = boolean | undefined;

export type Related = Extract<Condition, { kind: 'related' }>;

/** Native types whose text compares as it does in JavaScript. `citext`, `char` and `inet` do not. */
const PLAIN_TEXT = new Set([undefined, 'Text', 'VarChar']);
/** Native types that hold exactly the value that Prisma reads from them, and that a filter's value is not rounded to. */
const EXACT = new Set([
  undefined,
  'Integer',
  'SmallInt',
  'BigInt',
  'Boolean',
  'Decimal',
  'DoublePrecision',
  'Timestamp',
  'Timestamptz',
  'ByteA',
]);

/** Tests a row that is in memory against a filter, with the database's meaning or not at all. */
export function judgeRow(filter: Filter, row: Row, judgeRelated: (condition: Related) => Verdict): Verdict {
  if (typeof filter === 'boolean') return filter;
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const decisive = filter.kind === 'or';
      const verdicts = filter.filters.map((part) => judgeRow(part, row, judgeRelated));
      return verdicts.includes(decisive) ? decisive : verdicts.includes(undefined) ? undefined : !decisive;
    }
    case 'related':
      return negate(judgeRelated(filter), filter.negated);
    case 'keys':
    case 'position':
    case 'prisma':
      return undefined;
    default:
      return row[filter.field.name] === undefined
        ? undefined
        : judgeValue(filter, wireValue(filter.field, row[filter.field.name]));
  }
}

const negate = (verdict: Verdict, negated: boolean) => (verdict === undefined ? undefined : verdict !== negated);

function judgeValue(condition: Extract<Condition, { kind: 'null' | 'compare' | 'in' | 'text' }>, value: Wire): Verdict {
  const { field } = condition;
  if (condition.kind === 'null') return field.type === 'Json' ? undefined : (value === null) !== condition.negated;
  if (value === null) return false;
  switch (condition.kind) {
    case 'in': {
      const verdicts = condition.values.map((other) => equal(field, value, other));
      return verdicts.includes(undefined) ? undefined : verdicts.includes(true) !== condition.negated;
    }
    case 'compare': {
      const { operator } = condition;
      if (operator === '=' || operator === '<>') return negate(equal(field, value, condition.value), operator === '<>');
      const sign = order(field, value, condition.value);
      return sign === undefined ? undefined : operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
    }
    case 'text': {
      const fold = (text: string) => (condition.insensitive ? text.toLowerCase() : text);
      // Beyond ASCII, letter case is the database's to fold.
      const foreign = condition.insensitive && /\P{ASCII}/u.test((value as string) + condition.text);
      if (foreign || !PLAIN_TEXT.has(field.nativeType?.name)) return undefined;
      const [text, part] = [fold(value as string), fold(condition.text)];
      const { operator } = condition;
      const matches =
        operator === 'equals' ? text === part : text[operator === 'contains' ? 'includes' : operator](part);
      return matches !== condition.negated;
    }
  }
}

function equal({ type, nativeType }: Field, value: Wire, other: Wire): Verdict {
  if (nativeType?.name === 'Uuid') return (value as string).toLowerCase() === (other as string).toLowerCase();
  if ((type === 'String' ? PLAIN_TEXT : EXACT).has(nativeType?.name)) return value === other;
  return value === other ? true : undefined;
}

/** Text sorts by the database's collation, so it has no order here. */
function order({ type, nativeType }: Field, value: Wire, other: Wire): number | undefined {
  if (!EXACT.has(nativeType?.name)) return undefined;
  if (type === 'DateTime') return Date.parse(value as string) - Date.parse(other as string);
  if (!['Int', 'Float', 'BigInt', 'Decimal'].includes(type)) return undefined;
  const sign = new Decimal(value as string | number).comparedTo(other as string | number);
  return Number.isNaN(sign) ? undefined : sign;
}
