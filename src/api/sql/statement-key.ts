import { isLongList, type Condition, type Filter, type RelationStep, type SortTerm } from '../filter/filter.js';
import type { ParentRows, ReadPlan } from '../read/read-plan.js';
import type { ParameterSources } from './parameters.js';

/**
 * Describes a plan without its parameters' values, as the key under which its SQL is cached. The filters
 * `{ id: { equals: 1 } }` and `{ id: { equals: 2 } }` have the same key, and `{ id: { gt: 1 } }` has another. The page
 * size is part of the key, because it is written into the SQL.
 *
 * Everything that changes the text of the SQL must change the key. Otherwise a request would run the statement that was
 * written for a different filter, which may be another caller's access rule.
 *
 * As it walks the plan, it adds each part that holds values to `sources`. Plans with the same key add theirs in the
 * same order, which is how a cached statement finds its parameters in a later request's plan.
 */
export function statementKey(plan: ReadPlan, parents: ParentRows | undefined, sources: ParameterSources): string {
  let key = parents ? `$${sources.indexOf(parents)}` : '';
  for (const criteria of plan.criteria) {
    const { filter, range, behind, order, distinct, size, backward, offset } = criteria;
    key += `|${backward ? -1 - size : size} `;
    key += filterKey(filter, sources) + filterKey(range, sources) + filterKey(behind, sources);
    for (const term of order) key += sortTermKey(term, sources);
    for (const field of distinct) key += `~${field.name}`;
    if (offset > 0) key += `$${sources.indexOf(criteria)}`;
  }
  return key;
}

function stepKey({ relation, filter }: RelationStep, sources: ParameterSources): string {
  return `.${relation.name}${filterKey(filter, sources)}`;
}

function sortTermKey({ path, by, descending, nullsFirst, nullable }: SortTerm, sources: ParameterSources): string {
  let key = `^${Number(descending)}${Number(nullsFirst)}${Number(nullable)}`;
  for (const step of path) key += stepKey(step, sources);
  return key + ('relation' in by ? stepKey(by, sources) : `:${by.name}`);
}

function filterKey(filter: Filter, sources: ParameterSources): string {
  if (typeof filter === 'boolean') return filter ? '+' : '-';
  const negated = 'negated' in filter && filter.negated ? '!' : '';
  const field = 'field' in filter ? `:${filter.field.name}` : '';
  return `(${filter.kind}${negated}${field}${operandsKey(filter, sources)})`;
}

/** What decides a condition's SQL, apart from its kind, its negation and its field. */
function operandsKey(condition: Condition, sources: ParameterSources): string {
  switch (condition.kind) {
    case 'and':
    case 'or': {
      let key = '';
      for (const part of condition.filters) key += filterKey(part, sources);
      return key;
    }
    case 'related':
      return stepKey(condition, sources);
    case 'null':
      return '';
    case 'position': {
      const key = sortTermKey(condition.term, sources) + condition.operator;
      return condition.value === null ? key : `${key}$${sources.indexOf(condition)}`;
    }
    case 'compare':
    case 'in':
    case 'list':
    case 'json':
    case 'text':
    case 'keys': {
      let key = 'operator' in condition ? `/${condition.operator}` : '';
      if ('insensitive' in condition && condition.insensitive) key += '/i';
      if (isLongList(condition)) key += '/long';
      if (condition.kind === 'json' && condition.path.length > 0) key += '/path';
      if (condition.kind === 'keys') key += `:${condition.fields.map(({ name }) => name).join()}`;
      return `${key}$${sources.indexOf(condition)}`;
    }
  }
}
