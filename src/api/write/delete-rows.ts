import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, byKey, type Filter } from '../filter/filter.js';
import { checkCascades, mayReachForbiddenRows } from './checks/check-side-effects.js';
import { explainingConflicts, requireUnreferenced } from './checks/explain-conflicts.js';
import { missingRowError, onlyRow, type RowKey } from './find-references.js';
import { deleteWithActions } from './referential-actions.js';
import { returnedFields, type Returning } from './returning.js';
import { keyFields } from './row-keys.js';
import type { WriteScope } from './write-scope.js';

/** Reads the row that `deleteRow` would delete, for the mutation to return. Throws if the caller may not delete it. */
export async function findDeletable(scope: WriteScope, model: Model, key: RowKey, returning: Returning): Promise<Row> {
  const filter = and([byKey(key.fields, key.values), scope.permitted(model, 'delete')]);
  const row = onlyRow(model, await scope.tables.select(model, filter, returnedFields(model, returning)));
  if (!row) throw await missingRowError(scope, model, key, 'delete');
  return row;
}

/** Deletes the row with this key. Throws if there is none that the caller may delete. */
export async function deleteRow(scope: WriteScope, model: Model, key: RowKey): Promise<void> {
  const count = await deleteRows(scope, model, byKey(key.fields, key.values));
  if (count === 0) throw await missingRowError(scope, model, key, 'delete');
}

/**
 * Deletes the rows that match both `where` and the caller's rules, and returns how many. Throws if the delete would
 * cascade to a row that the caller may not delete or change.
 */
export async function deleteRows(scope: WriteScope, model: Model, where: Filter): Promise<number> {
  const filter = and([where, scope.permitted(model, 'delete')]);
  if (mayReachForbiddenRows(scope, model))
    await checkCascades(scope, model, await scope.tables.select(model, filter, keyFields(model)));
  return explainingConflicts(deleteWithActions(scope, model, filter), () => requireUnreferenced(scope, model, filter));
}
