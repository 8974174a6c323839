// The steps that every update shares, whether it is of one row, of many, or of the foreign keys in a nested `connect`.
// Nested writes are not handled here: these functions look only at a draft's values.
import type { Field, Model } from '../../project/model.js';
import { and, type Filter } from '../filter/filter.js';
import { validate } from './checks/check-drafts.js';
import { checkForeignKeys, needsKeyCheck } from './checks/check-foreign-keys.js';
import { checkKeyChange, referencesTouched } from './checks/check-side-effects.js';
import { checkUniqueTimes, uniqueKeysWithTimes } from './checks/check-unique-times.js';
import { explainingConflicts } from './checks/explain-conflicts.js';
import type { Draft } from './input/draft.js';
import { updateWithActions } from './referential-actions.js';
import { keyFields } from './row-keys.js';
import type { WriteScope } from './write-scope.js';

/**
 * Sets a draft's values on the rows that match both `where` and the caller's rules, and returns how many there were.
 */
export async function updateMatching(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  const permitted = scope.permitted(model, 'update');
  const filter = and([where, permitted]);
  await checkUpdate(scope, model, filter, draft);

  if (!hasValues(draft)) return scope.tables.count(model, filter);
  const { count, rows } = await applyUpdate(scope, model, filter, draft, permitted === true ? [] : keyFields(model));
  scope.checkLater(model, 'update', rows);
  return count;
}

/** Runs the UPDATE, with `@updatedAt` fields set to now, and returns the `fields` of the rows that it changed. */
export async function applyUpdate(
  scope: WriteScope,
  model: Model,
  filter: Filter,
  draft: Draft,
  fields: readonly Field[],
) {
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

export const hasValues = ({ values }: Draft) => Object.keys(values).length > 0;

/** The checks that come before the UPDATE: of the foreign keys, of a changed key, and the app's own `validate`. */
export async function checkUpdate(scope: WriteScope, model: Model, filter: Filter, draft: Draft): Promise<void> {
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
