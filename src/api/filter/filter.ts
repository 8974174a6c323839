import type { ApiValue, JsonTest, TextMatch } from '../../database/sql/dialect.js';
import { apiValue } from '../../database/sql/values.js';
import type { Field, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** A relation, and which of its rows count. */
export interface RelationStep {
  readonly relation: Relation;
  readonly filter: Filter;
}

/** What rows are sorted by: a field at the end of a path of to-one relations, or the size of a to-many one there. */
export interface SortTerm {
  readonly path: readonly RelationStep[];
  readonly by: Field | RelationStep;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  readonly nullable: boolean;
}

interface ListCondition {
  readonly field: Field;
  readonly values: readonly ApiValue[];
  readonly negated: boolean;
}

/**
 * A condition on a model's rows, as plain data. Negation stands only on the leaves, and a leaf on a null value is
 * false whether negated or not, as in SQL. `true` and `false` never stand inside `and` or `or`.
 */
export type Filter =
  | boolean
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] }
  | { readonly kind: 'null'; readonly field: Field; readonly negated: boolean }
  | { readonly kind: 'compare'; readonly field: Field; readonly operator: Comparison; readonly value: ApiValue }
  | ({ readonly kind: 'in'; readonly insensitive: boolean } & ListCondition)
  /** A list field against a list. Here a null list counts as an empty one. */
  | ({ readonly kind: 'list'; readonly operator: 'equals' | 'hasEvery' | 'hasSome' } & ListCondition)
  | ({ readonly kind: 'json'; readonly field: Field } & JsonTest)
  | ({ readonly kind: 'text'; readonly field: Field; readonly negated: boolean } & TextMatch)
  /** Some related row matches; or, negated, none does. */
  | ({ readonly kind: 'related'; readonly negated: boolean } & RelationStep)
  /** The row's `fields` equal one of the tuples, which are as the database gave them. */
  | { readonly kind: 'keys'; readonly fields: readonly Field[]; readonly tuples: readonly (readonly ApiValue[])[] }
  /** Where the row sorts against a cursor's value. Against null, only `=` and `<>` are used. */
  | { readonly kind: 'position'; readonly term: SortTerm; readonly operator: Comparison; readonly value: ApiValue };

export type Condition = Exclude<Filter, boolean>;

export const OPPOSITE: Record<Comparison, Comparison> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};

function combine(kind: 'and' | 'or', all: readonly Filter[]): Filter {
  const neutral = kind === 'and';
  if (all.includes(!neutral)) return !neutral;
  const filters = all.filter((filter) => filter !== neutral);
  return filters.length > 1 ? { kind, filters } : (filters[0] ?? neutral);
}

export const and = (filters: readonly Filter[]): Filter => combine('and', filters);
export const or = (filters: readonly Filter[]): Filter => combine('or', filters);

export function related(relation: Relation, filter: Filter, negated = false): Filter {
  return filter === false ? negated : { kind: 'related', relation, filter, negated };
}

export function isNull(field: Field, negated = false): Filter {
  return field.required ? negated : { kind: 'null', field, negated };
}

export function keysIn(fields: readonly Field[], tuples: readonly (readonly ApiValue[])[]): Filter {
  return tuples.length > 0 && { kind: 'keys', fields, tuples };
}

/** The rows whose `fields` equal those of `values`, which a caller gave. */
export function byKey(fields: readonly Field[], values: Row): Filter {
  return and(
    fields.map((field) => ({ kind: 'compare', field, operator: '=', value: apiValue(field, values[field.name]) })),
  );
}

export const isLongList = (condition: Condition): boolean => condition.kind === 'in' && condition.values.length > 100;

/** The steps that a sort term takes. */
export function stepsOf({ path, by }: SortTerm): readonly RelationStep[] {
  return 'relation' in by ? [...path, by] : path;
}

/** Whether any condition in a filter, at any depth, passes `test`. */
export function hasCondition(filter: Filter, test: (condition: Condition) => boolean): boolean {
  if (typeof filter === 'boolean') return false;
  if (test(filter)) return true;
  switch (filter.kind) {
    case 'and':
    case 'or':
      return filter.filters.some((part) => hasCondition(part, test));
    case 'position':
      return stepsOf(filter.term).some((step) => hasCondition(step.filter, test));
    case 'related':
      return hasCondition(filter.filter, test);
    case 'null':
    case 'compare':
    case 'in':
    case 'list':
    case 'json':
    case 'text':
    case 'keys':
      return false;
  }
}
