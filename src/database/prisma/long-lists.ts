// When a statement has more values than the database takes, Prisma runs it once for each part of its longest list, and
// adds up the results. That is wrong under a negation, an OR, an order or a page, so such a call is refused.

import type { SqlQuery } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

export interface ValueLimits {
  /** The parameters that the database takes in one statement. */
  readonly statement: number;
  /** The values that a call's filters may hold. The rest is room for its data, its page and its keys. */
  readonly filters: number;
}

const FILTERS = new Set(['where', 'having', 'deleteMany']);
const SPLITTABLE = new Set(['findMany', 'updateMany', 'updateManyAndReturn', 'deleteMany']);
const NEED_ALL_ROWS = ['orderBy', 'take', 'skip', 'cursor', 'distinct', 'limit'];
/** Types in which the database holds different texts equal. */
const LOOSE_TEXT = new Set(['Citext', 'Char', 'Inet']);
/** How many values may stand beside a list that is split. */
const FEW_VALUES = 100;
const PARAMETER_LIST = / IN \([?$][?$\d,]*\)/g;

const isRow = (value: unknown): value is Row => Object.prototype.toString.call(value) === '[object Object]';

/** Returns a call's arguments in a form that Prisma answers rightly, or refuses them. */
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
 * Prisma adds lists of its own: the keys of a relation's parents, with one list for each column of a compound key, and with
 * `relationMode = "prisma"` the keys of the rows to write. Splitting one of two long lists can meet rows twice, or the wrong
 * ones. The first part of a split always fills its statement.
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

/** The call's filter with no repeats in its long list, if each row is then met by exactly one part of that list. */
function splittableFilter(model: Model, method: string, options: Row, count: number): Row | undefined {
  if (NEED_ALL_ROWS.some((name) => options[name] !== undefined)) return undefined;
  if (method !== 'findMany' && spreads(model, method, options)) return undefined;

  for (const [name, condition] of conditionsOf(options.where)) {
    const field = model.fields.get(name);
    if (!field || !isRow(condition) || !Array.isArray(condition.in) || count - condition.in.length > FEW_VALUES)
      continue;
    if (changes(options, field) || condition.mode === 'insensitive') return undefined;
    const list = withoutRepeats(field, condition.in);
    return list && (replaced(options.where, condition, { ...condition, in: list }) as Row);
  }
  return undefined;
}

const changes = ({ data }: Row, { name }: Field) => isRow(data) && data[name] !== undefined;

/** Whether one part of a write could change which rows the next part matches. */
function spreads(model: Model, method: string, options: Row): boolean {
  return [...model.relations.values()].some(({ name, target, holdsKey, link, from, to, onDelete }) => {
    if (mentions(options.where, name)) return true;
    if (target !== model || holdsKey || link) return false;
    if (method !== 'deleteMany') return from.some((field) => changes(options, field));
    return onDelete !== 'SetNull' || to.some((field) => mentions(options.where, field.name));
  });
}

/** All else keeps its place: to Prisma, `OR: []` matches no row at the top of a filter, and every row inside an `AND`. */
function replaced(where: unknown, old: Row, condition: Row): unknown {
  if (Array.isArray(where)) return where.map((part) => replaced(part, old, condition));
  if (!isRow(where)) return where;
  const entries = Object.entries(where).map(([key, value]) => {
    if (value === old) return [key, condition];
    return [key, key === 'AND' ? replaced(value, old, condition) : value];
  });
  return Object.fromEntries(entries);
}

/** The conditions that must all hold. */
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

/** Nothing, for a type whose repeats only the database can tell. */
function withoutRepeats({ type, nativeType }: Field, list: unknown[]): unknown[] | undefined {
  if (!['Int', 'BigInt', 'String'].includes(type) || LOOSE_TEXT.has(nativeType?.name ?? '')) return undefined;
  const keyOf = (value: unknown) =>
    nativeType?.name === 'Uuid' ? String(value).toLowerCase().replaceAll('-', '') : String(value);
  return [...new Map(list.map((value) => [keyOf(value), value])).values()];
}
