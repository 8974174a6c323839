import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { checkComplete, checkExplicitIds, checkFields, validate } from './checks/check-drafts.js';
import { checkForeignKeys, needsKeyCheck } from './checks/check-foreign-keys.js';
import { checkUniqueTimes, uniqueKeysWithTimes } from './checks/check-unique-times.js';
import { explainingConflicts } from './checks/explain-conflicts.js';
import { groupBy } from './group-by.js';
import type { Draft } from './input/draft.js';
import { writeChildren } from './nested/write-children.js';
import { writeParents } from './nested/write-parents.js';
import { checkParents } from './referential-actions.js';
import { returnedFields, type Returning } from './returning.js';
import type { WriteScope } from './write-scope.js';

/**
 * Creates rows and everything that is nested in them: first the rows that they point at, then the rows themselves, then
 * the rows that point at them. Each level is written for all the drafts together, so the number of statements depends
 * on the shape of the input and not on its size.
 *
 * Returns the rows in the order of the drafts. The list may be empty if `returning` is `nothing`.
 */
export async function createRows(
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  returning: Returning,
): Promise<Row[]> {
  if (drafts.length === 0) return [];
  // The create rule is checked on the rows after they are written. A rule that allows no row is refused before that, as
  // otherwise a unique conflict could tell the caller that a row exists.
  if (scope.permitted(model, 'create') === false) throw scope.policy.role.refusal(`create ${model.name}`);
  checkFields(scope, model, drafts, 'create');
  checkExplicitIds(scope, model, drafts);
  await writeParents(scope, model, drafts, createRows);
  checkComplete(model, drafts);
  const checkKeys = () =>
    checkForeignKeys(
      scope,
      model,
      drafts.map((draft) => ({ draft })),
    );
  if (drafts.some((draft) => needsKeyCheck(scope, model, draft))) await checkKeys();
  await validate(scope, model, drafts, 'create');

  const times = uniqueKeysWithTimes(scope, model);
  const checkedAfter = scope.restricted || scope.emulatesForeignKeys || times.length > 0;
  const keepRows = returning !== 'nothing' || checkedAfter || drafts.some(({ nested }) => nested.size > 0);
  const fields = keepRows ? [...new Set([...returnedFields(model, returning), ...times.flat()])] : [];
  const created = new Map<Draft, Row>();
  for (const group of insertGroups(model, drafts)) {
    const data = group.map(({ values }) => values);
    const rows = await explainingConflicts(scope.session.insert(model, data, fields), checkKeys);
    rows.forEach((row, index) => created.set(group[index] as Draft, row));
  }
  if (!keepRows) return [];

  const written = drafts.map((draft) => ({ draft, row: created.get(draft) as Row }));
  const rows = written.map(({ row }) => row);
  await checkUniqueTimes(scope, model, times, rows);
  await checkParents(scope, model, rows, ({ hasDefault }) => hasDefault);
  scope.checkLater(model, 'create', rows);
  await writeChildren(scope, written, 'create', createRows);
  return rows;
}

/**
 * Splits drafts into groups that can each be one insert. Prisma returns rows in the order given only if they all leave
 * the same fields to the database's defaults. Rows with explicit ids go first, so that the ids which are then generated
 * cannot clash with them.
 */
function insertGroups(model: Model, drafts: readonly Draft[]): Draft[][] {
  const generated = [...model.fields.values()]
    .filter(({ databaseDefault }) => databaseDefault)
    .sort((a, b) => Number(b.autoincrement) - Number(a.autoincrement));
  const shapeOf = ({ values }: Draft) => generated.map(({ name }) => (Object.hasOwn(values, name) ? 0 : 1)).join('');
  return [...groupBy(drafts, shapeOf)].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, group]) => group);
}
