// The errors for a broken key. They name its fields, unless the API hides them.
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

/** `relation` holds the foreign key. */
export function missingParent(relation: Relation | undefined, cause?: unknown): RowhouseError {
  return conflict(relation?.model, relation?.from, cause, (names) => {
    const key = relation && names.length > 0 ? `${relation.model.name}.${names.join(', ')}` : 'A foreign key';
    return `${key} would refer to a row that does not exist.`;
  });
}

/** A row cannot go, or change its key, while `relation` leads from it to another. */
export function stillReferenced({ model, target, to }: Relation, what: 'be deleted' | 'change its key'): RowhouseError {
  return conflict(target, to, undefined, (names) => {
    const holder = names.length > 0 ? `${target.name}.${names.join(', ')}` : 'a row';
    return `The ${model.name} cannot ${what} while ${holder} points at it.`;
  });
}
