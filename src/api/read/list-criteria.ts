import { RowhouseError } from '../../errors.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type RelationStep, type SortTerm } from '../filter/filter.js';
import type { Policy } from '../filter/policy.js';
import { DEFAULT_PAGE_SIZE, limitExceeded, MAX_PAGE_SIZE } from '../limits.js';
import type { ApiModel } from '../schema/api-model.js';
import { isSortable, type SortOrder } from '../schema/order-by-type.js';
import { decodeCursor, rowsBeyond } from './cursor.js';
import type { Criteria } from './read-plan.js';

type Optional<T> = T | null | undefined;

/** The arguments of a field that returns a connection, such as `orders(where:, orderBy:, first:)`. */
export interface ListArguments {
  where?: unknown;
  orderBy?: Optional<Row[]>;
  distinct?: Optional<string[]>;
  first?: Optional<number>;
  after?: Optional<string>;
  last?: Optional<number>;
  before?: Optional<string>;
  page?: Optional<number>;
  pageSize?: Optional<number>;
}

const MAX_SORT_TERMS = 16;

const badInput = (message: string) => new RowhouseError('BAD_USER_INPUT', message);
const given = <T>(value: Optional<T>): value is T => value !== undefined && value !== null;

function termOf(path: RelationStep[], by: Field | RelationStep, { descending, nullsFirst }: SortOrder): SortTerm {
  const mayEnd = path.some(({ relation, filter }) => !relation.required || filter !== true);
  return { path, by, descending, nullsFirst, nullable: mayEnd || !('relation' in by || by.required) };
}

/**
 * Parses one item of `orderBy`. A related row that the caller may not read sorts as if it were absent, so that the
 * order reveals nothing about it.
 */
function sortTerms(model: Model, input: Row, policy: Policy, path: RelationStep[] = []): SortTerm[] {
  const entries = Object.entries(input).filter(([, value]) => given(value));
  if (entries.length > 1) {
    throw badInput(
      `Each item of "orderBy" takes one field. Write [${entries.map(([name]) => `{ ${name}: … }`).join(', ')}].`,
    );
  }
  return entries.flatMap(([name, value]) => {
    policy.requireField(model, name, 'read');
    const field = model.fields.get(name);
    if (field) return [termOf(path, field, value as SortOrder)];
    const relation = model.relations.get(name) as Relation;
    const step = { relation, filter: policy.require(relation.target, 'read') };
    if (!relation.list) return sortTerms(relation.target, value as Row, policy, [...path, step]);
    const { _count } = value as { _count: Optional<SortOrder> };
    return _count ? [termOf(path, step, _count)] : [];
  });
}

/**
 * The caller's order, followed by the model's key to break ties, since cursors need every row to have a place of its
 * own. For a view with no key, ties are broken by every sortable field that the caller may read.
 */
function orderOf({ model, key, fields }: ApiModel, orderBy: Row[], policy: Policy): SortTerm[] {
  if (orderBy.length > MAX_SORT_TERMS) throw limitExceeded('The length of "orderBy"', MAX_SORT_TERMS);
  const terms = orderBy.flatMap((item) => sortTerms(model, item, policy));
  const readable = (field: Field) => isSortable(field) && policy.role.allowsField(model, field.name, 'read');
  const unsorted = (field: Field) => !terms.some(({ path, by }) => path.length === 0 && by === field);
  const ties = (key?.fields ?? [...fields.values()].filter(readable)).filter(unsorted);
  return [...terms, ...ties.map((field) => termOf([], field, { descending: false, nullsFirst: false }))];
}

/** Checks the paging arguments, and works out the page's size, offset and direction. */
function windowOf(args: ListArguments): Pick<Criteria, 'size' | 'offset' | 'backward'> {
  const { first, last, after, before, page, pageSize } = args;
  if (given(first) && given(last)) throw badInput('Give "first" or "last", not both.');
  if ((given(page) || given(pageSize)) && [first, last, after, before].some(given)) {
    throw badInput('"page" and "pageSize" do not go with "first", "last", "after" or "before".');
  }
  const size = first ?? last ?? pageSize ?? DEFAULT_PAGE_SIZE;
  if (size < 0) throw badInput(`A page cannot hold ${size} rows.`);
  if (given(page) && page < 1) throw badInput(`"page" counts from 1, so it cannot be ${page}.`);
  if (size > MAX_PAGE_SIZE) throw limitExceeded(`A page of ${size} rows`, MAX_PAGE_SIZE);
  return {
    size,
    offset: ((page ?? 1) - 1) * size,
    backward: given(last) || (given(before) && !given(first) && !given(after)),
  };
}

/**
 * Turns a list field's arguments into the criteria of its read, with the caller's read rule added to the filter. Throws
 * if an argument is invalid, or uses a field that the caller may not read.
 */
export function listCriteria(api: ApiModel, args: ListArguments, policy: Policy): Criteria {
  const { model } = api;
  const filter = and([policy.require(model, 'read'), policy.where(model, args.where) ?? true]);
  const order = orderOf(api, args.orderBy ?? [], policy);
  const distinct = [...new Set(args.distinct)].map((name) => {
    policy.requireField(model, name, 'read');
    return model.fields.get(name) as Field;
  });
  const window = windowOf(args);
  const after = given(args.after) && decodeCursor(model, order, 'after', args.after);
  const before = given(args.before) && decodeCursor(model, order, 'before', args.before);
  const range = and([
    !after || rowsBeyond(order, after, 'after', false),
    !before || rowsBeyond(order, before, 'before', false),
  ]);
  const behind = window.backward
    ? before && rowsBeyond(order, before, 'after', true)
    : after && rowsBeyond(order, after, 'before', true);
  return { filter, order, distinct, range, behind, ...window };
}
