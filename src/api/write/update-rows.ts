import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, byKey, type Filter } from '../filter/filter.js';
import { applyUpdate, checkUpdate, hasValues, updateMatching } from './apply-update.js';
import { checkFields } from './checks/check-drafts.js';
import { createRows } from './create-rows.js';
import { missingRowError, onlyRow, type RowKey } from './find-references.js';
import type { Draft } from './input/draft.js';
import { inputError } from './input/input-error.js';
import { writeChildren } from './nested/write-children.js';
import { writeParents } from './nested/write-parents.js';
import { returnedFields, type Returning } from './returning.js';
import type { WriteScope } from './write-scope.js';

/**
 * Updates the row with this key, does the writes that are nested in the draft, and returns the row. Throws if there is
 * no such row that the caller may update. An owner's plain update takes one statement.
 */
export async function updateRow(
  scope: WriteScope,
  model: Model,
  key: RowKey,
  draft: Draft,
  returning: Returning,
): Promise<Row> {
  const filter = and([byKey(key.fields, key.values), scope.permitted(model, 'update')]);
  checkFields(scope, model, [draft], 'update');
  await writeParents(scope, model, [draft], createRows);
  await checkUpdate(scope, model, filter, draft);

  const fields = returnedFields(model, returning);
  // If the draft changes only related rows, this row is not written, so its `@updatedAt` stays as it is.
  const rows = hasValues(draft)
    ? (await applyUpdate(scope, model, filter, draft, fields)).rows
    : await scope.tables.select(model, filter, fields);
  const row = onlyRow(model, rows);
  if (!row) throw await missingRowError(scope, model, key, 'update');
  scope.checkLater(model, 'update', [row]);
  await writeChildren(scope, [{ draft, row }], 'update', createRows);
  return row;
}

/** A bulk update. It skips the rows that the caller may not update, and returns how many rows it matched. */
export async function updateRows(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  checkFields(scope, model, [draft], 'update');
  for (const [relation, { create, path }] of draft.nested) {
    if (relation.holdsKey && create.length === 0) continue;
    throw inputError(path, 'A bulk update can only connect or disconnect a relation whose foreign key it holds.');
  }
  await writeParents(scope, model, [draft], createRows);
  return updateMatching(scope, model, where, draft);
}
