import { dialectOf } from '../../database/dialect/dialect-of.js';
import type { Wire } from '../../database/dialect/dialect.js';
import type { Session } from '../../database/session.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { fromWire } from '../../database/dialect/from-wire.js';
import { toWire } from '../values.js';
import { and, isNull, OPPOSITE, or, related, type Comparison, type Condition, type Filter } from './filter.js';

const WORDS: Record<Comparison, string> = {
  '=': 'equals',
  '<>': 'not',
  '<': 'lt',
  '<=': 'lte',
  '>': 'gt',
  '>=': 'gte',
};

const negate = (where: Row, negated: boolean): Row => (negated ? { NOT: where } : where);

/** The rows that a filter does not match, those with nulls included. */
function complement(filter: Filter): Filter {
  if (typeof filter === 'boolean') return !filter;
  switch (filter.kind) {
    case 'and':
    case 'or':
      return (filter.kind === 'and' ? or : and)(filter.filters.map(complement));
    case 'null':
    case 'related':
      return { ...filter, negated: !filter.negated };
    case 'compare':
      return or([{ ...filter, operator: OPPOSITE[filter.operator] }, isNull(filter.field)]);
    case 'keys':
    case 'position':
      return complement(spelledOut(filter));
    default:
      return or([{ ...filter, negated: !filter.negated }, isNull(filter.field)]);
  }
}

/** Prisma has no `<` for booleans. */
function compare(field: Field, operator: Comparison, value: Wire): Filter {
  if (field.type !== 'Boolean') return { kind: 'compare', field, operator, value };
  const signs = [false, true].map((option) => [option, option === value ? '=' : option ? '>' : '<'] as const);
  const options = signs.filter(([, sign]) => operator.includes(sign));
  return or(options.map(([option]) => ({ kind: 'compare', field, operator: '=', value: option })));
}

/** The same condition in the kinds that Prisma has words for. */
function spelledOut(filter: Extract<Condition, { kind: 'keys' | 'position' }>): Filter {
  if (filter.kind === 'keys') {
    const { fields, tuples } = filter;
    const values = tuples.map(([value = null]) => value);
    if (fields.length === 1) return { kind: 'in', field: fields[0] as Field, values, negated: false };
    return or(tuples.map((tuple) => and(fields.map((field, i) => compare(field, '=', tuple[i] ?? null)))));
  }
  const { term, operator, value } = filter;
  const field = term.by as Field;
  const leaf = value === null ? isNull(field, true) : compare(field, operator, value);
  const reached = term.path.reduceRight((inner, { relation }) => related(relation, inner), leaf);
  return value === null && operator === '=' ? complement(reached) : reached;
}

/** A list of byte arrays in a filter matches nothing in Prisma, but the same list in base64 does. */
function listCondition({ type }: Field, condition: Row): Row {
  if (type !== 'Bytes') return condition;
  const encode = (value: unknown) => (Array.isArray(value) ? value.map((item) => toWire(type, item)) : value);
  return Object.fromEntries(Object.entries(condition).map(([word, value]) => [word, encode(value)]));
}

/** SQLite refuses an expression more than 1,000 deep, and reads a flat list as that deep. */
function grouped(word: 'AND' | 'OR', parts: Row[]): Row {
  if (parts.length <= 100) return { [word]: parts };
  const size = Math.ceil(parts.length / 50);
  const groups = Array.from({ length: Math.ceil(parts.length / size) }, (_, i) =>
    parts.slice(i * size, (i + 1) * size),
  );
  return { [word]: groups.map((group) => grouped(word, group)) };
}

/** A filter as a Prisma `where`. `false` gives one that matches nothing only at the top, so combine filters first. */
export function toPrismaWhere(filter: Filter, session: Session): Row {
  if (typeof filter === 'boolean') return filter ? {} : { OR: [] };
  const convert = (inner: Filter) => toPrismaWhere(inner, session);
  switch (filter.kind) {
    case 'and':
    case 'or':
      return grouped(filter.kind === 'and' ? 'AND' : 'OR', filter.filters.map(convert));
    case 'null':
      if (filter.field.type !== 'Json') return { [filter.field.name]: filter.negated ? { not: null } : null };
      return negate({ [filter.field.name]: dialectOf(session).jsonFilter({ equals: null }, session) }, filter.negated);
    case 'compare':
      return { [filter.field.name]: { [WORDS[filter.operator]]: fromWire(filter.field.type, filter.value) } };
    case 'in': {
      const { field, negated } = filter;
      const values = filter.values.map((value) => fromWire(field.type, value));
      if (field.type !== 'Boolean') return { [field.name]: { [negated ? 'notIn' : 'in']: values } };
      return negate({ OR: [...new Set(values)].map((value) => ({ [field.name]: value })) }, negated);
    }
    case 'text':
      return negate({ [filter.field.name]: session.textFilter(filter) }, filter.negated);
    case 'related': {
      const { relation, negated } = filter;
      if (relation.list) return { [relation.name]: { [negated ? 'none' : 'some']: convert(filter.filter) } };
      const inner = negated ? complement(filter.filter) : filter.filter;
      const [key] = relation.to as [Field];
      // Prisma drops an empty `is`, and takes no `null` on a required relation, so ask for the row's key.
      const present = { [relation.name]: relation.required ? { is: { [key.name]: { notIn: [] } } } : { isNot: null } };
      const matching = inner === true ? present : { [relation.name]: { is: convert(inner) } };
      if (!negated) return matching;
      return inner === false ? { NOT: present } : { OR: [{ NOT: present }, matching] };
    }
    case 'keys':
    case 'position':
      return convert(spelledOut(filter));
    case 'prisma': {
      const { field, condition } = filter;
      return negate(
        {
          [field.name]: field.list
            ? listCondition(field, condition)
            : dialectOf(session).jsonFilter(condition, session),
        },
        filter.negated,
      );
    }
  }
}
