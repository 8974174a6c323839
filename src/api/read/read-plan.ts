// A read plan says what one SQL statement should fetch. It is plain data that names models, fields, filters, order and
// pages, and it knows neither GraphQL nor SQL. prepared-read.ts makes one from a selection, and sql/compile-read.ts
// turns it into SQL.
//
// A plan has two halves. The tree of `Read`s says which columns and relations to fetch, and is shared between requests.
// The `Criteria` say which rows, and may differ in each request.
import type { ApiValue } from '../../database/sql/dialect.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Filter, SortTerm } from '../filter/filter.js';

export interface Aggregate {
  readonly operation: 'sum' | 'count' | 'min' | 'max';
  readonly field: Field;
}

/** What to fetch of one model's rows. It is the same in every request for an operation by a role. */
export interface Read {
  readonly model: Model;
  /** The place of this read's criteria in `ReadPlan.criteria`. */
  readonly index: number;
  /** Whether it reads a page of rows. Otherwise it reads at most one row. */
  readonly many: boolean;
  readonly fields: Field[];
  readonly relations: { readonly relation: Relation; readonly read: Read }[];
  readonly aggregates: Aggregate[];
  /** Whether the rows themselves are needed. They are not if only a count or aggregates are selected. */
  rows: boolean;
  /** Whether each row comes with the values that it is sorted by, from which its cursor is made. */
  cursors: boolean;
  /** Whether to count the matching rows, for `totalCount`. */
  count: boolean;
  /** Whether to find out if there are rows on either side of the page, for `hasNextPage` and `hasPreviousPage`. */
  neighbours: boolean;
}

/** Which rows a read takes in one request. The caller's access rules are already in its filters. */
export interface Criteria {
  readonly filter: Filter;
  /** The caller's order, followed by terms that break every tie. */
  readonly order: readonly SortTerm[];
  /** Keeps the first row, in `order`, of each combination of these fields. */
  readonly distinct: readonly Field[];
  /** The rows between the `after` and `before` cursors. It limits the page, but not the count or the aggregates. */
  readonly range: Filter;
  /**
   * The rows that paging has already passed, up to and including the starting cursor's. `false` with no such cursor.
   */
  readonly behind: Filter;
  /** Whether the page is taken from the end of the range. */
  readonly backward: boolean;
  readonly offset: number;
  readonly size: number;
}

export interface ReadPlan {
  readonly read: Read;
  readonly criteria: readonly Criteria[];
}

/**
 * Rows whose relation is to be read although they were not themselves read by this plan, such as those that a mutation
 * wrote. Each is given by its values of `relation.from`.
 */
export interface ParentRows {
  readonly relation: Relation;
  readonly tuples: readonly (readonly ApiValue[])[];
}

/**
 * One row: the values of `fields`, then the results of `relations`, then, with `cursors`, a list of its sort values.
 */
export type RowResult = ApiValue[];

/**
 * One page. The rows are in the direction of paging, and with `neighbours` there is one extra if another page follows.
 * `behind` says whether any row matched `Criteria.behind`.
 */
export type PageResult = [rows: RowResult[], count: number, behind: boolean, aggregates: ApiValue[]];

export type ReadResult = RowResult | PageResult | null;

export function criteriaOf(plan: Pick<ReadPlan, 'criteria'>, read: Read): Criteria {
  return plan.criteria[read.index] as Criteria;
}

/** The statement's LIMIT. One row more than the page holds shows whether there is a next page. */
export function rowLimit(read: Read, { size }: Criteria): number {
  return read.neighbours ? size + 1 : size;
}

/** The order in which a page's rows are fetched, which is reversed when paging backward. */
export function pagingOrder({ order, backward }: Criteria): readonly SortTerm[] {
  return backward
    ? order.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }))
    : order;
}

/** Criteria for the one row that a filter finds. */
export function oneRow(filter: Filter): Criteria {
  return { filter, order: [], distinct: [], range: true, behind: false, backward: false, offset: 0, size: 1 };
}
