import type { Field, Model, Relation } from '../../../project/model.js';
import type { Filter } from '../../filter/filter.js';
import type { Policy } from '../../filter/policy.js';
import { isPlainObject } from '../../is-plain-object.js';
import { inputError } from './input-error.js';

/** The words that take another `where` on the same model. */
const NESTING_WORDS = ['AND', 'OR', 'NOT', 'is', 'isNot'];

/**
 * Parses the `where` of a bulk update or delete, and refuses one that is empty. `{ id: { gt: $id } }` becomes empty if
 * the client forgets to send `$id`, and would then match every row.
 */
export function bulkFilter(policy: Policy, model: Model, where: unknown): Filter {
  const filter = policy.where(model, where);
  if (filter !== undefined && filter !== true && holdsValue(model, where)) return filter;
  throw inputError(['where'], 'A bulk write needs a filter, and this one is empty or rules out no row.');
}

/**
 * Whether a `where` has any actual value in it. The parsed filter cannot always show that, because
 * `{ customer: { is: { id: {} } } }` parses as "has a customer". The model tells a field from a filter word of the same
 * name, such as `mode`.
 */
function holdsValue(model: Model, where: unknown): boolean {
  if (Array.isArray(where)) return where.some((part) => holdsValue(model, part));
  if (!isPlainObject(where)) return where !== undefined;
  return Object.entries(where).some(([name, value]) => {
    const field = model.fields.get(name);
    if (field) return fieldHoldsValue(field, value);
    const relation = model.relations.get(name);
    if (relation) return relation.list ? toManyHoldsValue(relation, value) : holdsValue(relation.target, value);
    if (NESTING_WORDS.includes(name)) return holdsValue(model, value);
    // Any other name is one of the app's named filters, whose argument has keys of the app's own choosing.
    return holdsScalar(value);
  });
}

/** An empty `some` or `none` is taken to be meant: it asks whether there are any related rows. */
function toManyHoldsValue({ target }: Relation, filter: unknown): boolean {
  // A named filter may have the name of a hidden relation, and then its argument can be of any type.
  if (!isPlainObject(filter)) return holdsScalar(filter);
  return Object.entries(filter).some(([word, where]) => {
    const isEmpty = isPlainObject(where) && Object.keys(where).length === 0;
    return isEmpty ? word === 'some' || word === 'none' : holdsValue(target, where);
  });
}

/**
 * `mode` and `path` only say how to test a value, so alone they are none. An empty list or object is not a value
 * either, since `not: { status: $unset }` on a Json field arrives as `not: {}`. It is taken to be meant only under
 * `equals` or `in`, or beside a `path`, as in `{ path: ["tags"], not: [] }`.
 */
function fieldHoldsValue(field: Field, filter: unknown): boolean {
  if (!isPlainObject(filter)) return holdsScalar(filter);
  return Object.entries(filter).some(([word, value]) => {
    if (word === 'mode' || word === 'path' || value === undefined) return false;
    // On a Json field, `not` takes a value and not a filter.
    if (word === 'not' && field.type !== 'Json') return fieldHoldsValue(field, value);
    return word === 'equals' || word === 'in' || holdsScalar(value) || holdsScalar(filter.path);
  });
}

/** Whether there is anything but empty lists and objects, at any depth. */
function holdsScalar(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsScalar);
  return isPlainObject(value) ? Object.values(value).some(holdsScalar) : value !== undefined;
}
