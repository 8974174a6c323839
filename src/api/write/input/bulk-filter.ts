import type { Model } from '../../../project/model.js';
import type { Filter } from '../../filter/filter.js';
import type { Policy } from '../../filter/policy.js';
import { isPlainObject } from '../../is-plain-object.js';
import { inputError } from './input-error.js';

/** Reads a bulk write's `where`. One that variables left unset have emptied would take every row, so it is refused. */
export function bulkFilter(policy: Policy, model: Model, where: unknown): Filter {
  const filter = policy.where(model, where);
  if (filter !== undefined && filter !== true && holdsValue(where)) return filter;
  throw inputError(['where'], 'A bulk write needs a filter, and this one is empty or rules out no row.');
}

/** Finds what the parsed filter cannot show: `{ customer: { is: { id: {} } } }` parses as "has a customer". */
function holdsValue(where: unknown): boolean {
  if (Array.isArray(where)) return where.some(holdsValue);
  if (!isPlainObject(where)) return where !== undefined;
  return Object.entries(where).some(([word, value]) => {
    if (['some', 'none'].includes(word) && isPlainObject(value) && Object.keys(value).length === 0) return true;
    return word === 'equals' || word === 'in' || holdsValue(value);
  });
}
