import type { Wire } from '../../database/dialect/dialect.js';
import type { TextMatch } from '../../database/session.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { toWire } from '../values.js';
import { and, isNull, OPPOSITE, or, type Comparison, type Filter } from './filter.js';

/** A `where` that means nothing. Whose fault that is depends on who wrote it. */
export class InvalidWhere extends Error {}

/** `undefined` is a filter that says nothing, which Prisma leaves out of an `OR` or a `NOT`. */
export type Parsed = Filter | undefined;

/** All the parts together; or, given their negations, the negation of that. */
export function allOf(parts: Parsed[], negated: boolean): Parsed {
  const said = parts.filter((part) => part !== undefined);
  return said.length === 0 ? undefined : negated ? or(said) : and(said);
}

export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

const COMPARISONS = new Map<string, Comparison>(
  Object.entries({ equals: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' } as const),
);

function valueOf(field: Field, word: string, value: unknown): Wire {
  const wire = value === null ? undefined : toWire(field.type, value);
  if (wire !== undefined && (!field.enum || field.enum.values.some(({ name }) => name === wire))) return wire;
  const expected = field.enum?.name ?? field.type;
  throw new InvalidWhere(`"${word}" on "${field.name}" needs a ${expected}${value === null ? ', not null' : ''}.`);
}

function parseCondition(field: Field, word: string, value: unknown, insensitive: boolean, negated: boolean): Filter {
  const text = (operator: TextMatch['operator'], item: unknown, negate: boolean): Filter => {
    return { kind: 'text', field, operator, text: valueOf(field, word, item) as string, insensitive, negated: negate };
  };
  if (word === 'equals' && value === null) return isNull(field, negated);
  if (word === 'equals' && insensitive) return text(word, value, negated);
  if (field.type === 'String' && (word === 'contains' || word === 'startsWith' || word === 'endsWith')) {
    return text(word, value, negated);
  }
  if (word === 'in' || word === 'notIn') {
    if (!Array.isArray(value)) throw new InvalidWhere(`"${word}" on "${field.name}" needs a list.`);
    const negate = (word === 'notIn') !== negated;
    if (value.length === 0) return negate;
    if (insensitive) return (negate ? and : or)(value.map((item) => text('equals', item, negate)));
    return { kind: 'in', field, values: value.map((item) => valueOf(field, word, item)), negated: negate };
  }
  const operator = COMPARISONS.get(word);
  if (!operator) throw new InvalidWhere(`"${word}" is not a condition on "${field.name}".`);
  if (insensitive) throw new InvalidWhere(`"${word}" on "${field.name}" cannot ignore letter case.`);
  return {
    kind: 'compare',
    field,
    operator: negated ? OPPOSITE[operator] : operator,
    value: valueOf(field, word, value),
  };
}

function parseScalar(field: Field, filter: unknown, outerInsensitive: boolean, negated: boolean): Parsed {
  const { mode, ...conditions } = isPlainObject(filter) ? filter : ({ equals: filter } as Row);
  const insensitive = field.type === 'String' && (mode ? mode === 'insensitive' : outerInsensitive);
  const parts = Object.entries(conditions).map(([word, value]) => {
    if (value === undefined) return undefined;
    if (word === 'not') return parseScalar(field, value, insensitive, !negated);
    return parseCondition(field, word, value, insensitive, negated);
  });
  return allOf(parts, negated);
}

function parseStructured(model: Model, field: Field, filter: unknown, negated: boolean): Parsed {
  if (filter !== null && !isPlainObject(filter))
    throw new InvalidWhere(`The filter on "${field.name}" must be an object.`);
  const { path, mode, ...conditions } = filter ?? { equals: null };
  const parts = Object.entries(conditions).map(([word, value]): Parsed => {
    if (value === undefined) return undefined;
    if (value === null && (field.list || (word !== 'equals' && word !== 'not'))) {
      throw new InvalidWhere(`"${word}" on "${field.name}" needs a value, not null.`);
    }
    const condition = { [word]: value, ...(path ? { path } : {}), ...(mode ? { mode } : {}) };
    return { kind: 'prisma', model, field, condition, negated };
  });
  return allOf(parts, negated);
}

/** Reads the conditions on one field, or their negation. A bare value stands for `equals`. */
export function parseFieldFilter(model: Model, field: Field, filter: unknown, negated: boolean): Parsed {
  const structured = field.list || field.type === 'Json';
  return structured ? parseStructured(model, field, filter, negated) : parseScalar(field, filter, false, negated);
}
