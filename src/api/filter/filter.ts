import type { ApiValue, JsonTest, TextMatch } from '../../database/sql/dialect.js';
import { apiValue } from '../../database/sql/values.js';
import type { Field, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** A move from a row to its related rows, of which only those that match `filter` count. */
export interface RelationStep {
  readonly relation: Relation;
  readonly filter: Filter;
}

/**
 * One term of an ORDER BY. It follows `path`, a chain of to-one relations that may be empty, and then sorts by a field
 * of the row that it reaches, or by how many rows a to-many relation has there.
 */
export interface SortTerm {
  readonly path: readonly RelationStep[];
  readonly by: Field | RelationStep;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** Whether the value can be null, because the field is optional or a row along the path may be absent or hidden. */
  readonly nullable: boolean;
}

interface ListCondition {
  readonly field: Field;
  readonly values: readonly ApiValue[];
  readonly negated: boolean;
}

/**
 * The filter tree: a condition on a model's rows, as plain data. A caller's `where` and the app's access rules are both
 * parsed into it, and every generated read, write, rule check and subscription picks its rows with it. So a filter
 * means the same thing wherever it is used.
 *
 * `true` matches every row and `false` none, and neither ever stands inside `and` or `or`. There is no `not` node: the
 * parser pushes negation down to the leaves. As in SQL, a leaf that compares a null value is false whether it is
 * negated or not.
 *
 * To add a filter word, such as `notContains` (paths are under src/api/, except those of tests and docs):
 *
 * 1. List it in filter/filter-words.ts. `npm run typecheck` then points at whichever of the next two places lacks it.
 * 2. GraphQL type: `fieldFilter` in schema/where-type.ts says what the word takes, and which types of field offer it.
 * 3. Parser: filter/parse-field-filter.ts. Turn the word into a node of this tree, and honour `negated`. An access rule
 *    reaches the parser without passing GraphQL, so check the types of the field and of the value there too.
 * 4. Tests: in test/api/random-filters.ts, list it in `wordsOf` and make its values in `scalarCondition`. Give its
 *    meaning in test/api/memory-conditions.ts. `npm run test:process -- differential` then tries it in reads, bulk
 *    writes and subscriptions, on every engine.
 * 5. Describe it under "Filter" in docs/guides/query-data.md, and its edge cases in docs/reference/graphql-api.md.
 * 6. Run `npm run build && npx rowhouse schema > schema.graphql`. test/shop/shop.test.ts compares that file.
 *
 * An app's rules and named filters are typed with Prisma's own `where` (project/client/write-app-types.ts). A word that
 * Prisma lacks works in them, but TypeScript wants a cast, and `context.db` does not take it.
 *
 * Those steps are enough if the nodes below can express the word: `notContains` is a `text` node with `negated`
 * flipped. A new kind of node also needs a case in each of these, and does not compile until it has them:
 *
 * - Its SQL: `ConditionWriter.filter` in sql/condition-writer.ts. What differs between engines goes into `Dialect`.
 * - Its parameters: `ParameterSources.valueOf` in sql/parameters.ts.
 * - The key under which its SQL is cached: `operandsKey` in sql/statement-key.ts.
 * - The in-memory match for subscriptions: `matchRow` in subscriptions/match-row.ts, which may leave it to the
 *   database.
 * - `hasCondition`, in this file.
 *
 * The compiler cannot check two things. A new property that changes a node's SQL must be added to its cache key, and a
 * new `operator` of a `text` or `json` node must be taught to each engine's `Dialect`.
 */
export type Filter =
  | boolean
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] }
  | { readonly kind: 'null'; readonly field: Field; readonly negated: boolean }
  | { readonly kind: 'compare'; readonly field: Field; readonly operator: Comparison; readonly value: ApiValue }
  | ({ readonly kind: 'in'; readonly insensitive: boolean } & ListCondition)
  /** Compares a list field with a list of values. A null list counts as an empty one. */
  | ({ readonly kind: 'list'; readonly operator: 'equals' | 'hasEvery' | 'hasSome' } & ListCondition)
  | ({ readonly kind: 'json'; readonly field: Field } & JsonTest)
  | ({ readonly kind: 'text'; readonly field: Field; readonly negated: boolean } & TextMatch)
  /** At least one related row matches; or, if negated, none does. */
  | ({ readonly kind: 'related'; readonly negated: boolean } & RelationStep)
  /** The row's `fields` equal one of the tuples. It finds rows again by values that the database itself returned. */
  | { readonly kind: 'keys'; readonly fields: readonly Field[]; readonly tuples: readonly (readonly ApiValue[])[] }
  /** Compares the row's value for a sort term with a cursor's. Against null, only `=` and `<>` are used. */
  | { readonly kind: 'position'; readonly term: SortTerm; readonly operator: Comparison; readonly value: ApiValue };

/** A node of the tree, as opposed to the constants `true` and `false`. */
export type Condition = Exclude<Filter, boolean>;

/** The comparison that stands for the negation of each. */
export const OPPOSITE: Record<Comparison, Comparison> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};

/**
 * Folds `true` and `false` away, so that callers can tell a filter that allows all or nothing just by looking at it.
 */
function combine(kind: 'and' | 'or', all: readonly Filter[]): Filter {
  const neutral = kind === 'and';
  if (all.includes(!neutral)) return !neutral;
  const filters = all.filter((filter) => filter !== neutral);
  return filters.length > 1 ? { kind, filters } : (filters[0] ?? neutral);
}

export const and = (filters: readonly Filter[]): Filter => combine('and', filters);
export const or = (filters: readonly Filter[]): Filter => combine('or', filters);

/** Matches the rows that have a related row which matches `filter`; or, if `negated`, those that have none. */
export function related(relation: Relation, filter: Filter, negated = false): Filter {
  return filter === false ? negated : { kind: 'related', relation, filter, negated };
}

export function isNull(field: Field, negated = false): Filter {
  return field.required ? negated : { kind: 'null', field, negated };
}

/** Matches the rows whose `fields` equal one of the tuples, which must be values that were read from the database. */
export function keysIn(fields: readonly Field[], tuples: readonly (readonly ApiValue[])[]): Filter {
  return tuples.length > 0 && { kind: 'keys', fields, tuples };
}

/** Matches the rows whose `fields` equal those in `values`, compared as a caller's `equals` would compare them. */
export function byKey(fields: readonly Field[], values: Row): Filter {
  return and(
    fields.map((field) => ({ kind: 'compare', field, operator: '=', value: apiValue(field, values[field.name]) })),
  );
}

/** Whether a condition's list is so long that the SQL should avoid going through it once for each row. */
export const isLongList = (condition: Condition): boolean => condition.kind === 'in' && condition.values.length > 100;

/** Every relation that a sort term follows, including the one whose rows it counts. */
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
