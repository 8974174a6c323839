import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, byKey, type Filter } from '../filter/filter.js';
import { checkFields, validate } from './checks/check-drafts.js';
import { checkForeignKeys, needsKeyCheck } from './checks/check-foreign-keys.js';
import { checkKeyChange, referencesTouched } from './checks/check-side-effects.js';
import { checkUniqueTimes, uniqueKeysWithTimes } from './checks/check-unique-times.js';
import type { Draft, Reference } from './input/draft.js';
import { explainingConflicts } from './checks/explain-conflicts.js';
import { noSuchRow, onlyRow } from './find-references.js';
import { inputError } from './input/input-error.js';
import { updateWithActions } from './referential-actions.js';
import { returnedFields, type Returning } from './returning.js';
import { writeChildren } from './nested/write-children.js';
import { writeParents } from './nested/write-parents.js';
import { keyFields, type WriteScope } from './write-scope.js';

export type RowKey = Pick<Reference, 'fields' | 'values'>;

/** Why a write by key met no row. A row that the caller cannot read is as if it were absent. */
export async function missingRowError(scope: WriteScope, model: Model, key: RowKey, action: string): Promise<RowhouseError> {
  const readable = and([byKey(key.fields, key.values), scope.permitted(model, 'read')]);
  if (scope.restricted && (await scope.tables.count(model, readable)) > 0) {
    return scope.policy.role.refusal(`${action} this ${model.name}`);
  }
  return new RowhouseError('NOT_FOUND', noSuchRow(model, key.fields, key.values));
}

/** Updates one row and what is nested in it. For an owner's plain update, that is one statement. */
export async function updateRow(
  scope: WriteScope,
  model: Model,
  key: RowKey,
  draft: Draft,
  returning: Returning,
): Promise<Row> {
  const filter = and([byKey(key.fields, key.values), scope.permitted(model, 'update')]);
  checkFields(scope, model, [draft], 'update');
  await writeParents(scope, model, [draft]);
  await prepare(scope, model, filter, draft);

  const fields = returnedFields(model, returning);
  // With nothing but links to change, the row itself is left as it is, `@updatedAt` included.
  const rows = hasValues(draft)
    ? (await update(scope, model, filter, draft, fields)).rows
    : await scope.tables.select(model, filter, fields);
  const row = onlyRow(model, rows);
  if (!row) throw await missingRowError(scope, model, key, 'update');
  scope.checkLater(model, 'update', [row]);
  await writeChildren(scope, [{ draft, row }], 'update');
  return row;
}

/** A bulk update. It passes over the rows that the caller may not update, and returns how many it met. */
export async function updateRows(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  checkFields(scope, model, [draft], 'update');
  for (const [relation, { create, path }] of draft.nested) {
    if (relation.holdsKey && create.length === 0) continue;
    throw inputError(path, 'A bulk update can only connect or disconnect a relation whose foreign key it holds.');
  }
  await writeParents(scope, model, [draft]);
  return updateMatching(scope, model, where, draft);
}

/** Sets the values of a draft with nothing nested on the rows that match `where` and the caller's rules. */
export async function updateMatching(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  const reach = scope.permitted(model, 'update');
  const filter = and([where, reach]);
  await prepare(scope, model, filter, draft);

  if (!hasValues(draft)) return scope.tables.count(model, filter);
  const { count, rows } = await update(scope, model, filter, draft, reach === true ? [] : keyFields(model));
  scope.checkLater(model, 'update', rows);
  return count;
}

async function update(scope: WriteScope, model: Model, filter: Filter, draft: Draft, fields: readonly Field[]) {
  const values = { ...draft.values };
  const now = new Date();
  for (const { name, updatedAt } of model.fields.values())
    if (updatedAt && !Object.hasOwn(values, name)) values[name] = now;
  const times = uniqueKeysWithTimes(scope, model).filter((key) => key.some(({ name }) => Object.hasOwn(values, name)));
  const returned = times.length > 0 ? keyFields(model, [...fields, ...times.flat()]) : fields;
  const written = await explainingConflicts(updateWithActions(scope, model, filter, values, returned), () =>
    checkKeys(scope, model, filter, draft),
  );
  await checkUniqueTimes(scope, model, times, written.rows);
  return written;
}

const hasValues = ({ values }: Draft) => Object.keys(values).length > 0;

async function prepare(scope: WriteScope, model: Model, filter: Filter, draft: Draft): Promise<void> {
  if (referencesTouched(model, draft).length > 0 || needsKeyCheck(scope, model, draft)) {
    await checkKeys(scope, model, filter, draft);
  }
  await validate(scope, model, [draft], 'update');
}

async function checkKeys(scope: WriteScope, model: Model, filter: Filter, draft: Draft): Promise<void> {
  const rows = await scope.tables.select(model, filter, keyFields(model));
  await checkForeignKeys(
    scope,
    model,
    rows.map((before) => ({ draft, before })),
  );
  checkKeyChange(scope, model, rows, draft);
}
