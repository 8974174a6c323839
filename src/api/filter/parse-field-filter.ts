import { isDbNull, isAnyNull, isJsonNull } from '@prisma/client-runtime-utils';
import type { ApiValue, JsonTest } from '../../database/sql/dialect.js';
import { toApiValue } from '../../database/sql/values.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { isPlainObject } from '../is-plain-object.js';
import {
  isOneOf,
  JSON_WORDS,
  LIST_WORDS,
  SCALAR_WORDS,
  TEXT_WORDS,
  type JsonWord,
  type RangeWord,
} from './filter-words.js';
import { and, isNull, OPPOSITE, or, type Comparison, type Filter } from './filter.js';

/**
 * A `where` that cannot be understood. `Policy` turns it into the client's error if the caller sent the `where`, and
 * into a server error if one of the app's rules returned it.
 */
export class InvalidWhere extends Error {}

/**
 * `undefined` is a filter with no conditions in it, such as `{}`. It differs from `true`, because Prisma leaves it out
 * of an `OR` or a `NOT`.
 */
export type ParsedFilter = Filter | undefined;

/**
 * Joins the parts of a filter that must all hold. With `negated`, each part has already been negated, so they are
 * joined by OR: NOT (a AND b) is (NOT a) OR (NOT b).
 */
export function allOf(parts: ParsedFilter[], negated: boolean): ParsedFilter {
  const filters = parts.filter((part) => part !== undefined);
  return filters.length === 0 ? undefined : negated ? or(filters) : and(filters);
}

const COMPARISONS = { lt: '<', lte: '<=', gt: '>', gte: '>=' } as const satisfies Record<RangeWord, Comparison>;

/** Checks one operand against the field's type and converts it. A rule's `where` has not been checked by GraphQL. */
function valueOf(field: Field, word: string, value: unknown): ApiValue {
  const converted = value === null ? undefined : toApiValue(field.type, value);
  if (converted !== undefined && (!field.enum || field.enum.values.some(({ name }) => name === converted)))
    return converted;
  const expected = field.enum?.name ?? field.type;
  throw new InvalidWhere(`"${word}" on "${field.name}" needs a ${expected}${value === null ? ', not null' : ''}.`);
}

function valuesOf(field: Field, word: string, value: unknown): ApiValue[] {
  if (!Array.isArray(value)) throw new InvalidWhere(`"${word}" on "${field.name}" needs a list.`);
  return value.map((item) => valueOf(field, word, item));
}

const unknownWord = (field: Field, word: string) =>
  new InvalidWhere(`"${word}" is not a condition on "${field.name}".`);

/** Turns one word on a scalar field, such as `contains: "a"`, into a filter, or with `negated`, into its opposite. */
function parseScalarWord(field: Field, word: string, value: unknown, insensitive: boolean, negated: boolean): Filter {
  if (!isOneOf(SCALAR_WORDS, word)) throw unknownWord(field, word);
  if (isOneOf(TEXT_WORDS, word) && field.type !== 'String') throw unknownWord(field, word);
  const compare = (operator: Comparison): Filter => ({
    kind: 'compare',
    field,
    operator: negated ? OPPOSITE[operator] : operator,
    value: valueOf(field, word, value),
  });

  switch (word) {
    case 'equals':
      if (value === null) return isNull(field, negated);
      // `compare` cannot ignore letter case, but `in` can.
      if (insensitive) return { kind: 'in', field, values: [valueOf(field, word, value)], insensitive, negated };
      return compare('=');
    case 'in':
    case 'notIn': {
      const values = valuesOf(field, word, value);
      const negate = (word === 'notIn') !== negated;
      return values.length === 0 ? negate : { kind: 'in', field, values, insensitive, negated: negate };
    }
    case 'lt':
    case 'lte':
    case 'gt':
    case 'gte':
      if (insensitive) throw new InvalidWhere(`"${word}" on "${field.name}" cannot ignore letter case.`);
      return compare(COMPARISONS[word]);
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      return { kind: 'text', field, operator: word, text: valueOf(field, word, value) as string, insensitive, negated };
  }
}

/** A `not` inherits `mode` from the filter around it, which is `outerInsensitive`, unless it sets its own. */
function parseScalar(field: Field, filter: unknown, outerInsensitive: boolean, negated: boolean): ParsedFilter {
  const { mode, ...conditions } = isPlainObject(filter) ? filter : ({ equals: filter } as Row);
  const insensitive = field.type === 'String' && (mode ? mode === 'insensitive' : outerInsensitive);
  const parts = Object.entries(conditions).map(([word, value]) => {
    if (value === undefined) return undefined;
    if (word === 'not') return parseScalar(field, value, insensitive, !negated);
    return parseScalarWord(field, word, value, insensitive, negated);
  });
  return allOf(parts, negated);
}

function parseListWord(field: Field, word: string, value: unknown, negated: boolean): Filter {
  if (value === null) throw new InvalidWhere(`"${word}" on "${field.name}" needs a value, not null.`);
  if (!isOneOf(LIST_WORDS, word)) throw unknownWord(field, word);
  switch (word) {
    case 'isEmpty':
      return parseListWord(field, 'equals', [], negated === (value === true));
    case 'has':
      return parseListWord(field, 'hasEvery', [value], negated);
    case 'equals':
    case 'hasEvery':
    case 'hasSome': {
      const values = valuesOf(field, word, value);
      // Every list has all of no values, and no list has some of them.
      if (values.length === 0 && word !== 'equals') return (word === 'hasEvery') !== negated;
      return { kind: 'list', field, operator: word, values, negated };
    }
  }
}

const JSON_OPERATORS: Record<JsonWord, JsonTest['operator']> = {
  equals: 'equals',
  ...COMPARISONS,
  string_contains: 'contains',
  string_starts_with: 'startsWith',
  string_ends_with: 'endsWith',
  array_contains: 'arrayContains',
  array_starts_with: 'arrayStartsWith',
  array_ends_with: 'arrayEndsWith',
};

/** A path is a list of keys. An app's rule may also use the string that Prisma takes on SQLite: `$.lines[0].sku`. */
function jsonPath(field: Field, path: unknown): string[] {
  if (Array.isArray(path)) return path.map(String);
  const steps = typeof path === 'string' ? [...path.matchAll(/\."([^"]*)"|\.([^.[]+)|\[#?(-?\d+)\]/g)] : [];
  if (`$${steps.map(([step]) => step).join('')}` !== path)
    throw new InvalidWhere(`The path on "${field.name}" must be a list of keys.`);
  return steps.map(([, quoted, key, index]) => quoted ?? key ?? (index as string));
}

const bigintAsText = (_key: string, value: unknown) => (typeof value === 'bigint' ? value.toString() : value);

function parseJsonWord(field: Field, { path, mode }: Row, word: string, given: unknown, negated: boolean): Filter {
  if (word === 'not') return parseJsonWord(field, { path, mode }, 'equals', given, !negated);
  if (!isOneOf(JSON_WORDS, word)) throw unknownWord(field, word);
  const operator = JSON_OPERATORS[word];
  const test = { kind: 'json', field, path: jsonPath(field, path ?? []), operator, negated } as const;
  // A plain null matches both a missing value and JSON's null. Prisma's `DbNull` matches only a missing one.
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

/**
 * Parses the part of a `where` that is about one field, such as `{ gte: 1, lt: 10 }`, into a filter tree, or with
 * `negated`, into its opposite. On a scalar field, a bare value stands for `equals`.
 */
export function parseFieldFilter(field: Field, filter: unknown, negated: boolean): ParsedFilter {
  if (!field.list && field.type !== 'Json') return parseScalar(field, filter, false, negated);
  const given = filter === null ? { equals: null } : filter;
  if (!isPlainObject(given)) throw new InvalidWhere(`The filter on "${field.name}" must be an object.`);
  const parts = Object.entries(given).map(([word, value]) => {
    if (value === undefined || word === 'path' || word === 'mode') return undefined;
    return field.list ? parseListWord(field, word, value, negated) : parseJsonWord(field, given, word, value, negated);
  });
  return allOf(parts, negated);
}
