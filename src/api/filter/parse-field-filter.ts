import { isDbNull, isAnyNull, isJsonNull } from '@prisma/client-runtime-utils';
import type { JsonTest, ApiValue } from '../../database/sql/dialect.js';
import { toApiValue } from '../../database/sql/values.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, isNull, OPPOSITE, or, type Comparison, type Filter } from './filter.js';

/** A `where` that means nothing. Whose fault that is depends on who wrote it. */
export class InvalidWhere extends Error {}

/** `undefined` is a filter that says nothing, which Prisma leaves out of an `OR` or a `NOT`. */
export type ParsedFilter = Filter | undefined;

/** All the parts together; or, given their negations, the negation of that. */
export function allOf(parts: ParsedFilter[], negated: boolean): ParsedFilter {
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

function valueOf(field: Field, word: string, value: unknown): ApiValue {
  const wire = value === null ? undefined : toApiValue(field.type, value);
  if (wire !== undefined && (!field.enum || field.enum.values.some(({ name }) => name === wire))) return wire;
  const expected = field.enum?.name ?? field.type;
  throw new InvalidWhere(`"${word}" on "${field.name}" needs a ${expected}${value === null ? ', not null' : ''}.`);
}

function valuesOf(field: Field, word: string, value: unknown): ApiValue[] {
  if (!Array.isArray(value)) throw new InvalidWhere(`"${word}" on "${field.name}" needs a list.`);
  return value.map((item) => valueOf(field, word, item));
}

const unknownWord = (field: Field, word: string) =>
  new InvalidWhere(`"${word}" is not a condition on "${field.name}".`);

function parseCondition(field: Field, word: string, value: unknown, insensitive: boolean, negated: boolean): Filter {
  if (word === 'equals' && value === null) return isNull(field, negated);
  if (word === 'equals' && insensitive)
    return { kind: 'in', field, values: [valueOf(field, word, value)], insensitive, negated };
  if (field.type === 'String' && (word === 'contains' || word === 'startsWith' || word === 'endsWith')) {
    const text = valueOf(field, word, value) as string;
    return { kind: 'text', field, operator: word, text, insensitive, negated };
  }
  if (word === 'in' || word === 'notIn') {
    const values = valuesOf(field, word, value);
    const negate = (word === 'notIn') !== negated;
    return values.length === 0 ? negate : { kind: 'in', field, values, insensitive, negated: negate };
  }
  const operator = COMPARISONS.get(word);
  if (!operator) throw unknownWord(field, word);
  if (insensitive) throw new InvalidWhere(`"${word}" on "${field.name}" cannot ignore letter case.`);
  return {
    kind: 'compare',
    field,
    operator: negated ? OPPOSITE[operator] : operator,
    value: valueOf(field, word, value),
  };
}

function parseScalar(field: Field, filter: unknown, outerInsensitive: boolean, negated: boolean): ParsedFilter {
  const { mode, ...conditions } = isPlainObject(filter) ? filter : ({ equals: filter } as Row);
  const insensitive = field.type === 'String' && (mode ? mode === 'insensitive' : outerInsensitive);
  const parts = Object.entries(conditions).map(([word, value]) => {
    if (value === undefined) return undefined;
    if (word === 'not') return parseScalar(field, value, insensitive, !negated);
    return parseCondition(field, word, value, insensitive, negated);
  });
  return allOf(parts, negated);
}

function parseList(field: Field, word: string, value: unknown, negated: boolean): Filter {
  if (value === null) throw new InvalidWhere(`"${word}" on "${field.name}" needs a value, not null.`);
  if (word === 'isEmpty') return parseList(field, 'equals', [], negated === (value === true));
  if (word === 'has') return parseList(field, 'hasEvery', [value], negated);
  if (word !== 'equals' && word !== 'hasEvery' && word !== 'hasSome') throw unknownWord(field, word);
  const values = valuesOf(field, word, value);
  if (values.length === 0 && word !== 'equals') return (word === 'hasEvery') !== negated;
  return { kind: 'list', field, operator: word, values, negated };
}

const JSON_OPERATORS = new Map<string, JsonTest['operator']>(
  Object.entries({
    equals: 'equals',
    lt: '<',
    lte: '<=',
    gt: '>',
    gte: '>=',
    string_contains: 'contains',
    string_starts_with: 'startsWith',
    string_ends_with: 'endsWith',
    array_contains: 'arrayContains',
    array_starts_with: 'arrayStartsWith',
    array_ends_with: 'arrayEndsWith',
  } as const),
);

/** A rule for SQLite may write a path as Prisma does there: `$.lines[0].sku`. */
function jsonPath(field: Field, path: unknown): string[] {
  if (Array.isArray(path)) return path.map(String);
  const steps = typeof path === 'string' ? [...path.matchAll(/\."([^"]*)"|\.([^.[]+)|\[#?(-?\d+)\]/g)] : [];
  if (`$${steps.map(([step]) => step).join('')}` !== path)
    throw new InvalidWhere(`The path on "${field.name}" must be a list of keys.`);
  return steps.map(([, quoted, key, index]) => quoted ?? key ?? (index as string));
}

const bigintAsText = (_key: string, value: unknown) => (typeof value === 'bigint' ? value.toString() : value);

function parseJson(field: Field, { path, mode }: Row, word: string, given: unknown, negated: boolean): Filter {
  if (word === 'not') return parseJson(field, { path, mode }, 'equals', given, !negated);
  const operator = JSON_OPERATORS.get(word);
  if (!operator) throw unknownWord(field, word);
  const test = { kind: 'json', field, path: jsonPath(field, path ?? []), operator, negated } as const;
  if (word === 'equals' && (given === null || isAnyNull(given) || isDbNull(given))) {
    const jsonNull = { ...test, value: null, insensitive: false };
    const missing = { ...jsonNull, operator: 'missing' } as const;
    return isDbNull(given) ? missing : (negated ? and : or)([missing, jsonNull]);
  }
  const needs = (what: string) => new InvalidWhere(`"${word}" on "${field.name}" needs ${what}.`);
  // A rule may give a Date, a Decimal or a bigint, which Prisma writes into JSON as text.
  const value = isJsonNull(given) ? null : (JSON.parse(JSON.stringify(given, bigintAsText)) as ApiValue);
  const [isText, searches] = [typeof value === 'string', word.startsWith('string_')];
  if (given === null) throw needs('a value, not null');
  if (searches && !isText) throw needs('text');
  if (/^[<>]/.test(operator) && !isText && typeof value !== 'number') throw needs('a number or text');
  const insensitive = isText && mode === 'insensitive' && (searches || word === 'equals');
  return { ...test, value, insensitive };
}

/** Reads the conditions on one field, or their negation. On a scalar, a bare value stands for `equals`. */
export function parseFieldFilter(field: Field, filter: unknown, negated: boolean): ParsedFilter {
  if (!field.list && field.type !== 'Json') return parseScalar(field, filter, false, negated);
  const given = filter === null ? { equals: null } : filter;
  if (!isPlainObject(given)) throw new InvalidWhere(`The filter on "${field.name}" must be an object.`);
  const parts = Object.entries(given).map(([word, value]) => {
    if (value === undefined || word === 'path' || word === 'mode') return undefined;
    return field.list ? parseList(field, word, value, negated) : parseJson(field, given, word, value, negated);
  });
  return allOf(parts, negated);
}
