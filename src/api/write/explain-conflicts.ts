// SQLite does not say which foreign key a write broke, and no engine says which row of a batch. A failed write is
// undone alone, so the unit of work can still be asked.
import { breaksForeignKey } from '../../database/explain-error.js';
import { RowhouseError } from '../../errors.js';
import type { Model } from '../../project/model.js';
import { type Filter, related } from '../filter/filter.js';
import { childrenOf } from './writable.js';
import { selectKeys, type WriteScope } from './write-scope.js';

/** Runs `write`. If it breaks a foreign key, `explain` may throw a better error. */
export async function explaining<Result>(write: Promise<Result>, explain: () => Promise<void>): Promise<Result> {
  try {
    return await write;
  } catch (error) {
    if (breaksForeignKey(error)) await explain();
    throw error;
  }
}

/** Throws if a foreign key that forbids deletes points at a row which matches `filter`. */
export async function requireUnreferenced(scope: WriteScope, model: Model, filter: Filter): Promise<void> {
  for (const { opposite, onDelete, target, to } of childrenOf(model)) {
    if (!opposite || (onDelete !== 'Restrict' && onDelete !== 'NoAction')) continue;
    const where = scope.where(related(opposite, filter));
    if (!(await scope.table(target).findFirst({ where, select: selectKeys(target) }))) continue;
    const fields = target.hidden || to.some(({ hidden }) => hidden) ? [] : to.map(({ name }) => name);
    const field = fields.join(', ');
    const message = `The ${model.name} cannot be deleted while ${field ? `${target.name}.${field}` : 'a row'} points at it.`;
    throw new RowhouseError('CONFLICT', message, { extensions: field ? { field, fields } : {} });
  }
}
