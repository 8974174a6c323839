import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { checkComplete, checkExplicitIds, checkFields, validate } from './check-drafts.js';
import { checkForeignKeys } from './check-foreign-keys.js';
import type { Draft } from './draft.js';
import { explaining } from './explain-conflicts.js';
import { groupBy } from './find-references.js';
import { prismaData } from './prisma-data.js';
import { type Returning, selectOf } from './returning.js';
import { writeChildren } from './write-children.js';
import { writeParents } from './write-parents.js';
import type { WriteScope } from './write-scope.js';

/**
 * Creates rows and all that is nested in them, a level at a time, so that the statements follow the shape of the input
 * and not its size. Returns the rows in the order of the drafts.
 */
export async function createRows(
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  returning: Returning,
): Promise<Row[]> {
  if (drafts.length === 0) return [];
  // Refused here as well as by `verify`, or a unique conflict could tell the caller of a row.
  if (scope.reach(model, 'create') === false) throw scope.policy.role.refusal(`create ${model.name}`);
  checkFields(scope, model, drafts, 'create');
  checkExplicitIds(scope, model, drafts);
  await writeParents(scope, model, drafts);
  checkComplete(model, drafts);
  const checkKeys = () =>
    checkForeignKeys(
      scope,
      model,
      drafts.map((draft) => ({ draft })),
    );
  if (scope.restricted) await checkKeys();
  await validate(scope, model, drafts, 'create');

  const toData = prismaData(model);
  const keepRows = returning !== 'nothing' || scope.restricted || drafts.some(({ nested }) => nested.size > 0);
  const created = new Map<Draft, Row>();
  for (const group of insertGroups(model, drafts)) {
    const data = group.map(toData);
    const rows = await explaining(insert(scope, model, data, returning, keepRows), checkKeys);
    rows.forEach((row, index) => created.set(group[index] as Draft, row));
  }
  if (!keepRows) return [];

  const written = drafts.map((draft) => ({ draft, row: created.get(draft) as Row }));
  const rows = written.map(({ row }) => row);
  scope.expect(model, 'create', rows);
  await writeChildren(scope, written, 'create');
  return rows;
}

async function insert(scope: WriteScope, model: Model, data: Row[], returning: Returning, keepRows: boolean) {
  const table = scope.table(model);
  const select = selectOf(model, returning);
  // Prisma keeps the plan of a `create`, and compiles every `createMany` anew.
  if (data.length === 1) return [await table.create({ data: data[0], select })];
  if (keepRows) return table.createManyAndReturn({ data, select });
  await table.createMany({ data });
  return [];
}

/**
 * Prisma keeps rows in order only if they leave the same fields to the database's defaults. Rows with explicit ids go
 * first, so that the ids which are then generated cannot clash with them.
 */
function insertGroups(model: Model, drafts: readonly Draft[]): Draft[][] {
  const generated = [...model.fields.values()]
    .filter(({ databaseDefault }) => databaseDefault)
    .sort((a, b) => Number(b.autoincrement) - Number(a.autoincrement));
  const shapeOf = ({ values }: Draft) => generated.map(({ name }) => (Object.hasOwn(values, name) ? 0 : 1)).join('');
  return [...groupBy(drafts, shapeOf)].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, group]) => group);
}
