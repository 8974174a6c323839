// Guards the app's Prisma calls against lists that are too long for one statement.
//
// When a statement has more values than the database takes, Prisma splits its longest list, runs the statement once for
// each part, and adds up the results. Under a negation, an OR, an order or a page, that silently gives the wrong rows.
// So a call is let through only if splitting it is known to be safe, and is otherwise refused with LIMIT_EXCEEDED.

import type { SqlQuery } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

/** How many values an engine takes at once. */
export interface ValueLimits {
  /** The parameters that the database takes in one statement. */
  readonly statement: number;
  /** The values that a call's filters may hold. The rest is room for its data, its page and its keys. */
  readonly filters: number;
}

/** The arguments of a Prisma call that hold a filter. A `deleteMany` is one inside a nested write. */
const FILTERS = new Set(['where', 'having', 'deleteMany']);
const SPLITTABLE = new Set(['findMany', 'updateMany', 'updateManyAndReturn', 'deleteMany']);
/** The arguments that give the right result only if one statement sees all matching rows. */
const NEED_ALL_ROWS = ['orderBy', 'take', 'skip', 'cursor', 'distinct', 'limit'];
/** Native types for which the database can find two different texts equal, such as by ignoring case or padding. */
const LOOSE_TEXT = new Set(['Citext', 'Char', 'Inet']);
/** A list counts as short up to this length. A filter may have this many values besides the list that is split. */
const FEW_VALUES = 100;
const PARAMETER_LIST = / IN \([?$][?$\d,]*\)/g;

const isRow = (value: unknown): value is Row => Object.prototype.toString.call(value) === '[object Object]';

/** Returns a call's arguments in a form for which Prisma gives the right result, or throws if there is none. */
export function fitLongLists(model: Model, method: string, args: unknown[], limits: ValueLimits): unknown[] {
  const [options] = args;
  if (method.startsWith('createMany') || !isRow(options)) return args;
  const count = countValues(options, false);
  if (count <= limits.filters) return args;
  const where = SPLITTABLE.has(method) ? splittableFilter(model, method, options, count) : undefined;
  if (where) return [{ ...options, where }];
  throw new RowhouseError(
    'LIMIT_EXCEEDED',
    `A filter on ${model.name} has ${count} values, and the database takes ${limits.filters} in one call. ` +
      'Use shorter lists.',
  );
}

/**
 * Checks a statement that Prisma has compiled, since Prisma adds lists that are not in the call's arguments: the keys
 * of a relation's parent rows, with one list for each column of a compound key, and with `relationMode = "prisma"` the
 * keys of the rows to write. Splitting one of two long lists can match rows twice, or match the wrong ones. A split is
 * recognised by its first part, which always has exactly as many values as a statement can take.
 */
export function refuseUnsafeSplit({ sql, args }: SqlQuery, limits: ValueLimits): void {
  if (args.length !== limits.statement) return;
  const long = (sql.match(PARAMETER_LIST) ?? []).filter((list) => list.split(',').length > FEW_VALUES);
  if (long.length < 2) return;
  throw new RowhouseError('LIMIT_EXCEEDED', 'This call reaches too many rows at once. Take them in pages.');
}

function countValues(value: unknown, inFilter: boolean): number {
  if (Array.isArray(value)) return value.reduce((sum: number, item) => sum + countValues(item, inFilter), 0);
  if (!isRow(value)) return Number(inFilter && value !== undefined);
  let count = 0;
  for (const [key, item] of Object.entries(value)) {
    // Each of these is one parameter, however much it holds.
    if (inFilter && /^(equals|has(Some|Every)|array_\w+)$/.test(key)) count += 1;
    else count += countValues(item, inFilter || FILTERS.has(key));
  }
  return count;
}

/**
 * Returns the call's filter with the repeats taken out of its long `in` list, provided that each row is then matched by
 * exactly one part of that list. Returns undefined if the call cannot be split safely.
 */
function splittableFilter(model: Model, method: string, options: Row, count: number): Row | undefined {
  if (NEED_ALL_ROWS.some((name) => options[name] !== undefined)) return undefined;
  if (method !== 'findMany' && partsInterfere(model, method, options)) return undefined;

  for (const [name, condition] of conditionsOf(options.where)) {
    const field = model.fields.get(name);
    if (!field || !isRow(condition) || !Array.isArray(condition.in) || count - condition.in.length > FEW_VALUES)
      continue;
    if (updatesField(options, field) || condition.mode === 'insensitive') return undefined;
    const list = withoutRepeats(field, condition.in);
    return list && (replaceCondition(options.where, condition, { ...condition, in: list }) as Row);
  }
  return undefined;
}

const updatesField = ({ data }: Row, { name }: Field) => isRow(data) && data[name] !== undefined;

/** Whether one part of a split write could change, through a relation, which rows the next part matches. */
function partsInterfere(model: Model, method: string, options: Row): boolean {
  return [...model.relations.values()].some(({ name, target, holdsKey, link, from, to, onDelete }) => {
    if (mentions(options.where, name)) return true;
    if (target !== model || holdsKey || link) return false;
    if (method !== 'deleteMany') return from.some((field) => updatesField(options, field));
    return onDelete !== 'SetNull' || to.some((field) => mentions(options.where, field.name));
  });
}

/**
 * Copies a filter with `condition` in place of `old`. The filter's shape must not change: to Prisma, `OR: []` matches
 * no row at the top of a filter, but every row inside an `AND`.
 */
function replaceCondition(where: unknown, old: Row, condition: Row): unknown {
  if (Array.isArray(where)) return where.map((part) => replaceCondition(part, old, condition));
  if (!isRow(where)) return where;
  const entries = Object.entries(where).map(([key, value]) => {
    if (value === old) return [key, condition];
    return [key, key === 'AND' ? replaceCondition(value, old, condition) : value];
  });
  return Object.fromEntries(entries);
}

/** The conditions of a filter that must all hold, as pairs of key and value, with nested `AND`s flattened. */
function conditionsOf(where: unknown): [string, unknown][] {
  if (Array.isArray(where)) return where.flatMap(conditionsOf);
  const entries = Object.entries(where ?? {}) as [string, unknown][];
  return entries.flatMap((entry) => (entry[0] === 'AND' ? conditionsOf(entry[1]) : [entry]));
}

function mentions(where: unknown, name: string): boolean {
  return conditionsOf(where).some(
    ([key, value]) => key === name || ((key === 'OR' || key === 'NOT') && mentions(value, name)),
  );
}

/** Returns undefined for a type in which only the database can tell whether two values are equal. */
function withoutRepeats({ type, nativeType }: Field, list: unknown[]): unknown[] | undefined {
  if (!['Int', 'BigInt', 'String'].includes(type) || LOOSE_TEXT.has(nativeType?.name ?? '')) return undefined;
  const keyOf = (value: unknown) =>
    nativeType?.name === 'Uuid' ? String(value).toLowerCase().replaceAll('-', '') : String(value);
  return [...new Map(list.map((value) => [keyOf(value), value])).values()];
}
