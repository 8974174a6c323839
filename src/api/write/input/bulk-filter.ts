import type { Model } from '../../../project/model.js';
import type { Filter } from '../../filter/filter.js';
import type { Policy } from '../../filter/policy.js';
import { isPlainObject } from '../../is-plain-object.js';
import { inputError } from './input-error.js';

/**
 * Parses the `where` of a bulk update or delete, and refuses one that is empty. `{ id: { gt: $id } }` becomes empty if
 * the client forgets to send `$id`, and would then match every row.
 */
export function bulkFilter(policy: Policy, model: Model, where: unknown): Filter {
  const filter = policy.where(model, where);
  if (filter !== undefined && filter !== true && holdsValue(where)) return filter;
  throw inputError(['where'], 'A bulk write needs a filter, and this one is empty or rules out no row.');
}

/**
 * Whether a `where` has any actual value in it. The parsed filter cannot always show that, because
 * `{ customer: { is: { id: {} } } }` parses as "has a customer". An empty `some` or `none`, and any `equals` or `in`,
 * is taken to be meant.
 */
function holdsValue(where: unknown): boolean {
  if (Array.isArray(where)) return where.some(holdsValue);
  if (!isPlainObject(where)) return where !== undefined;
  return Object.entries(where).some(([word, value]) => {
    if (['some', 'none'].includes(word) && isPlainObject(value) && Object.keys(value).length === 0) return true;
    return word === 'equals' || word === 'in' || holdsValue(value);
  });
}
