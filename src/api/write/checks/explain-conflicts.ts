// Turns a database's bare foreign key error into one that names the cause. SQLite does not say which foreign key a
// write broke, and no engine says which row of a batch broke it. Only the failed write is rolled back at that point,
// not its unit of work, so further queries can still find out.
import { stillReferenced } from '../../../database/errors/conflicts.js';
import { breaksForeignKey } from '../../../database/errors/explain-error.js';
import type { Model } from '../../../project/model.js';
import { related, type Filter } from '../../filter/filter.js';
import { childRelations } from '../relations.js';
import type { WriteScope } from '../write-scope.js';

/** Waits for `write`. If it breaks a foreign key, `explain` gets the chance to throw a better error in its place. */
export async function explainingConflicts<Result>(
  write: Promise<Result>,
  explain: () => Promise<void>,
): Promise<Result> {
  try {
    return await write;
  } catch (error) {
    if (breaksForeignKey(error)) await explain();
    throw error;
  }
}

/** Throws if a foreign key that forbids deletes points at a row which matches `filter`. */
export async function requireUnreferenced(scope: WriteScope, model: Model, filter: Filter): Promise<void> {
  for (const relation of childRelations(model)) {
    const { opposite, onDelete, target } = relation;
    if (!opposite || (onDelete !== 'Restrict' && onDelete !== 'NoAction')) continue;
    if ((await scope.tables.count(target, related(opposite, filter))) > 0)
      throw stillReferenced(relation, 'be deleted');
  }
}
