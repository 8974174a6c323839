import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type Filter } from '../filter/filter.js';
import { checkCascades, mayOverreach } from './check-side-effects.js';
import { explaining, requireUnreferenced } from './explain-conflicts.js';
import { type Returning, selectOf } from './returning.js';
import { byKey, type RowKey, unreached } from './update-rows.js';
import { selectKeys, type WriteScope } from './write-scope.js';

/** The row that `deleteRow` would delete, as it is before that. */
export async function findDeletable(scope: WriteScope, model: Model, key: RowKey, returning: Returning): Promise<Row> {
  const [row] = await scope.find(model, [byKey(key)], scope.reach(model, 'delete'), selectOf(model, returning));
  if (!row) throw await unreached(scope, model, key, 'delete');
  return row;
}

export async function deleteRow(scope: WriteScope, model: Model, key: RowKey): Promise<void> {
  if ((await deleteRows(scope, model, byKey(key))) === 0) throw await unreached(scope, model, key, 'delete');
}

/** Deletes the rows that match `where` and the caller's rules, and returns how many. */
export async function deleteRows(scope: WriteScope, model: Model, where: Filter): Promise<number> {
  const filter = and([where, scope.reach(model, 'delete')]);
  if (mayOverreach(scope, model)) {
    await checkCascades(scope, model, await scope.find(model, [true], filter, selectKeys(model)));
  }
  const write = scope.table(model).deleteMany({ where: scope.where(filter) });
  return (await explaining(write, () => requireUnreferenced(scope, model, filter))).count;
}
