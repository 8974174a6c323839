// A read plan is plain data. It names models, fields, filters, order and pages, and knows neither GraphQL nor SQL.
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
  /** Where its criteria stand in the plan. */
  readonly index: number;
  /** A page of rows, or else at most one row. */
  readonly many: boolean;
  readonly fields: Field[];
  readonly relations: { readonly relation: Relation; readonly read: Read }[];
  readonly aggregates: Aggregate[];
  rows: boolean;
  /** Whether each row comes with the values that it is sorted by. */
  cursors: boolean;
  count: boolean;
  /** Whether to find out if there are rows on either side of the page. */
  neighbours: boolean;
}

/** Which rows a read takes in one request. The caller's access rules are already in its filters. */
export interface Criteria {
  readonly filter: Filter;
  /** A total order. */
  readonly order: readonly SortTerm[];
  /** Keeps the first row, in `order`, of each combination of these fields. */
  readonly distinct: readonly Field[];
  /** The rows between the cursors. */
  readonly range: Filter;
  /** The rows that the starting cursor leaves behind. */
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

/** Rows that were not read by this plan, each given by its values of `relation.from`. */
export interface ParentRows {
  readonly relation: Relation;
  readonly tuples: readonly (readonly ApiValue[])[];
}

/** The fields' values, then the relations' results, then, with `cursors`, the list of sort values. */
export type RowResult = ApiValue[];

/** Rows come in the direction of paging, with one more than the page holds if `neighbours` found one. */
export type PageResult = [rows: RowResult[], count: number, behind: boolean, aggregates: ApiValue[]];

export type ReadResult = RowResult | PageResult | null;

export function criteriaOf(plan: Pick<ReadPlan, 'criteria'>, read: Read): Criteria {
  return plan.criteria[read.index] as Criteria;
}

export function rowLimit(read: Read, { size }: Criteria): number {
  return read.neighbours ? size + 1 : size;
}

/** The order in which a page's rows are taken. */
export function pagingOrder({ order, backward }: Criteria): readonly SortTerm[] {
  return backward
    ? order.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }))
    : order;
}

/** Criteria for the one row that a filter finds. */
export function oneRow(filter: Filter): Criteria {
  return { filter, order: [], distinct: [], range: true, behind: false, backward: false, offset: 0, size: 1 };
}
