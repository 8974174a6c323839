// The CONFLICT errors for a write that would break a unique key or a foreign key. They name the key's fields, unless
// the API hides the model or any of those fields.

import { RowhouseError } from '../../errors.js';
import type { Field, Model, Relation } from '../../project/model.js';

function conflict(
  model: Model | undefined,
  key: readonly Field[] = [],
  cause: unknown,
  say: (names: string[]) => string,
) {
  const names = !model || model.hidden || key.some(({ hidden }) => hidden) ? [] : key.map(({ name }) => name);
  const extensions = names.length === 0 ? {} : { field: names.join(', '), fields: names };
  return new RowhouseError('CONFLICT', say(names), { cause, extensions });
}

/** Another row has the same values in `key`. The model and the key are undefined if they could not be worked out. */
export function duplicateKey(
  model: Model | undefined,
  key: readonly Field[] | undefined,
  cause?: unknown,
): RowhouseError {
  const what = model && !model.hidden ? model.name : 'row';
  return conflict(
    model,
    key,
    cause,
    (names) => `Another ${what} has the same ${names.join(' and ') || 'unique value'}.`,
  );
}

/** A foreign key would refer to no row. `relation` is the side that holds the key, if that is known. */
export function missingParent(relation: Relation | undefined, cause?: unknown): RowhouseError {
  return conflict(relation?.model, relation?.from, cause, (names) => {
    const key = relation && names.length > 0 ? `${relation.model.name}.${names.join(', ')}` : 'A foreign key';
    return `${key} would refer to a row that does not exist.`;
  });
}

/** A row cannot be deleted, or change its key, because rows at the other end of the given relation refer to it. */
export function stillReferenced({ model, target, to }: Relation, what: 'be deleted' | 'change its key'): RowhouseError {
  return conflict(target, to, undefined, (names) => {
    const holder = names.length > 0 ? `${target.name}.${names.join(', ')}` : 'a row';
    return `The ${model.name} cannot ${what} while ${holder} points at it.`;
  });
}
